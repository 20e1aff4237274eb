package sanctions_screen_test

import data.sanctions_screen

clear := {"listed": false}

test_two_clear_parties_pass if sanctions_screen.allow with data.wasm as {"sender": clear, "recipient": clear}

test_a_listed_recipient_fails if {
	not sanctions_screen.allow with data.wasm as {"sender": clear, "recipient": {"listed": true}}
}

test_an_empty_answer_fails if not sanctions_screen.allow with data.wasm as {}
