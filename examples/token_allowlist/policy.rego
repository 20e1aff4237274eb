# For a client that forwards calls: it may move only listed tokens, each up to a cap, and never ether.
package token_allowlist

default allow := false

allow if {
	count(deny) == 0
	input.value == 0
	input.function.name in {"transfer", "approve"}
	to_number(input.decoded_function_arguments[1]) <= token.max_amount
}

token := data.params.tokens[input.chain_id][input.to]

deny contains $"{input.to} is not a listed token on chain {input.chain_id}" if not token
