SELECT
    * REPLACE (if(owner_cost <= 0, 'owner cost is not above zero', status) AS status),
    if(owner_cost > 0, 100 * $income_share * family_income / owner_cost, NULL) AS dhai
FROM owner_cost
WHERE year IN $years
