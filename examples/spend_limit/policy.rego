# A cap on each transfer of a token, and a list of accounts that may neither send nor receive it.
package spend_limit

default allow := false

allow if count(deny) == 0

recipient := input.decoded_function_arguments[0]

amount := to_number(input.decoded_function_arguments[1])

deny contains $"{amount} is over the cap of {data.params.max_amount}" if amount > data.params.max_amount

deny contains $"{account} is blocked" if {
	some account in {input.from, recipient}
	account in data.params.blocked
}
