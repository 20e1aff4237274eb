# Both ends of a transfer must be screened and clear.
package sanctions_screen

default allow := false

# It demands what a good answer has. `not listed` would also hold for an answer that says nothing.
allow if {
	count(deny) == 0
	data.wasm.sender.listed == false
	data.wasm.recipient.listed == false
}

deny contains "the sender is on a sanctions list" if data.wasm.sender.listed

deny contains "the recipient is on a sanctions list" if data.wasm.recipient.listed
