SELECT format('{}: {}. {}', market, verdict, reasons) FROM tier_verdict WHERE verdict <> 'sound'
