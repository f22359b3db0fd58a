SELECT format('Market {}: the match is {}. {}', market, verdict, reasons)
FROM hmda_match_quality
WHERE verdict <> 'sound'
