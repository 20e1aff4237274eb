// JSON-RPC has no codes for most of what goes wrong, so each client and provider words it in its own way. These are the words
// that are known. Knowing them saves time and gives a better message, and each caller has a way to go on without them.

/** A contract failed. Old contracts, such as USDT, do that by an invalid opcode and not by a revert. */
export const EXECUTION_FAILED =
  /revert|out ?of ?gas|invalid ?(?:FE)?(?:op ?code|jump|operation|instruction)|bad ?(?:instruction|jump)|EVM error|VM (?:exception|execution error)|stack ?(?:under|over)flow|write protection|return ?data out of bounds|max call depth/i;

/** The node no longer has a block, its logs, its receipts or its state. */
export const PRUNED = /prun(?:ed|ing)|missing trie node|historical (?:state|data)|state.* (?:not |un)available/i;

/** The node does not have the block yet. */
export const BLOCK_NOT_FOUND =
  /(?:header|block|hash|range)(?: \S+)? not found|unknown block|beyond (?:\w+ )*head|after last accepted|future block|BlockOutOfRange|could not find block|block is out of range/i;

export const RATE_LIMITED =
  /rate[ -]?limit|rate exceeded|too many requests|compute units|credits limited|request (?:limit|count)|over (?:the )?quota|quota (?:exceeded|reached)/i;

export const METHOD_NOT_FOUND = -32601;

export const METHOD_NOT_OFFERED =
  /(?:method|eth_\w+).*(?:not (?:found|supported|available|allowed|enabled|whitelisted|implemented)|does not exist|unsupported|disabled)|(?:unsupported|unknown) method/i;

/** The account cannot pay for a transaction's value and gas. */
export const SHORT_OF_FUNDS = /insufficient (?:funds|sender balance)|exceeds .*balance|OutOfFunds/i;

/** A call ran out of the gas that the account can pay for, or that the node allows. */
export const GAS_NOT_ALLOWED = /gas required exceeds allowance/i;

/** A transaction can never be mined. */
export const INVALID_TRANSACTION = /oversized|intrinsic gas|gas limit|exceeds the configured cap|fee cap exceeded/i;

/** The whole of a message by which a node says that it has a transaction. */
export const ALREADY_KNOWN =
  /^(?:transaction )?(?:already.?(?:known|imported|exists)|known transaction)(?:: (?:0x)?[0-9a-f]{64})?\.?$/i;

/** geth names the least tip that its pool takes. */
export const LEAST_TIP = /minimum needed:? (\d{1,30})\b/i;
