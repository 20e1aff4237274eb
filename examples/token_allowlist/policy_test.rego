package token_allowlist_test

import data.token_allowlist

usdc := "0xa0b86991c6218b36c1d19d4a2e9eb0ce3606eb48"

transfer := {
	"chain_id": 1,
	"to": usdc,
	"value": 0,
	"function": {"name": "transfer"},
	"decoded_function_arguments": ["0x0000000000000000000000000000000000000b0b", "500"],
}

allowed(changes) if {
	token_allowlist.allow with input as object.union(transfer, changes)
		with data.params.tokens as {"1": {usdc: {"max_amount": 500}}}
}

test_a_listed_token_passes if allowed({})

test_another_token_fails if not allowed({"to": "0x0000000000000000000000000000000000000bad"})

test_the_same_address_on_another_chain_fails if not allowed({"chain_id": 10})

test_more_than_the_cap_fails if not allowed({"decoded_function_arguments": [usdc, "501"]})

test_ether_fails if not allowed({"value": 1})
