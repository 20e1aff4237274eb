package deposits

blocked := "0x000000000000000000000000000000000000dead"

terms := {"max_deposit": 100, "blocked": [blocked]}

deposit(value) := {"from": "0x70997970c51812dc3a010c7d01b50e0d17dc79c8", "value": value, "function": {"name": "deposit"}}

test_the_largest_deposit if allow with input as deposit(100) with data.params as terms

test_one_wei_more if deny == {"the deposit is over the cap"} with input as deposit(101) with data.params as terms

test_nothing if not allow with input as deposit(0) with data.params as terms

test_a_blocked_sender if not allow with input as object.union(deposit(1), {"from": blocked}) with data.params as terms
