# A cap on each deposit, and a list of senders to refuse.
package deposits

default allow := false

allow if {
	input.function.name == "deposit"
	count(deny) == 0
}

deny contains "the deposit is empty" if input.value == 0

deny contains "the deposit is over the cap" if input.value > data.params.max_deposit

deny contains "the sender is blocked" if input.from in data.params.blocked
