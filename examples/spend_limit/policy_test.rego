package spend_limit_test

import data.spend_limit

alice := "0x00000000000000000000000000000000000a11ce"

mallory := "0x0000000000000000000000000000000000000bad"

params := {"max_amount": 1000, "blocked": [mallory]}

reasons(from, to, amount) := found if {
	call := {"from": from, "decoded_function_arguments": [to, amount]}
	found := spend_limit.deny with input as call with data.params as params
}

test_the_cap_itself_passes if {
	spend_limit.allow with input as {"from": alice, "decoded_function_arguments": [alice, "1000"]}
		with data.params as params
}

test_one_more_is_over if reasons(alice, alice, "1001") == {"1001 is over the cap of 1000"}

test_a_blocked_sender_is_named if reasons(mallory, alice, "1") == {$"{mallory} is blocked"}

test_a_blocked_recipient_is_named if reasons(alice, mallory, "1") == {$"{mallory} is blocked"}
