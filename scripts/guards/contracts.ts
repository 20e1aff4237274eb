// The guards in the contracts.
import { never, type Edit, type Guard } from "./guard.js";

const VERIFY = "contracts/registry/Verification.sol";
const BINDINGS = "contracts/registry/Bindings.sol";
const SETS = "contracts/registry/AttesterSets.sol";
const HASHING = "contracts/libraries/Hashing.sol";
const PACKING = "contracts/libraries/Packing.sol";
const SIGNATURES = "contracts/libraries/Signatures.sol";
const CLIENT = "contracts/PolicyClient.sol";
const WALLET = "contracts/PolicyWallet.sol";
const DELEGATE = "contracts/WalletDelegate.sol";
const BOUNDED = "contracts/libraries/BoundedCalls.sol";
const STATEMENT = "src/attestation/statement.ts";

const zeroed = (offset: string, word: string): Edit => [
  HASHING,
  `mstore(add(start, ${offset}), ${word})`,
  `mstore(add(start, ${offset}), 0)`,
];
/** A field leaves the signature on both sides, so that honest attestations still pass and only the guard is gone. */
const unsigned = (from: string, to: string): Edit => [STATEMENT, from, to];
const ZERO = '"0x" + "0".repeat(40)';
const ZERO_HASH = '"0x" + "0".repeat(64)';
const domain = (chainId: string, registry: string): Edit => [
  VERIFY,
  "_hashTypedDataV4(structHash)",
  `keccak256(abi.encodePacked(hex"1901", keccak256(abi.encode(keccak256("EIP712Domain(string name,string version,uint256 chainId,address verifyingContract)"), keccak256("PolicyRegistry"), keccak256("1"), ${chainId}, ${registry})), structHash))`,
];

/** Each is named by a part of the name of its test. */
export const CONTRACT_GUARDS: readonly Guard[] = [
  ["an attestation a second time", never(VERIFY, "bits & bit != 0")],
  ["re-entry", never(VERIFY, "bits & bit != 0")],
  ["on another client", zeroed("0x60", "shr(96, shl(96, client))"), unsigned("client: call.client", `client: ${ZERO}`)],
  ["on another chain", domain("1", "address(this)"), unsigned("domainOf(call.chainId", "domainOf(1n")],
  ["before a fork", domain("31337", "address(this)")],
  [
    "after the client changes registry",
    domain("block.chainid", "0"),
    unsigned("verifyingContract: contract", `verifyingContract: ${ZERO}`),
  ],
  ["from A to B to A", [BINDINGS, "delete _live[_callerKey(stored)];", ""]],
  ["leaves a registry and comes back", [BINDINGS, "delete _live[_callerKey(stored)];", ""]],
  [
    "signs the epoch",
    [HASHING, "setId, epoch, maxLifetime))", "setId, 0, maxLifetime))"],
    unsigned("intentHash, setId, epoch, maxLifetime };", "intentHash, setId, epoch: 0, maxLifetime };"),
  ],
  ["removed and added again", [SETS, " | (version << 40)", ""]],
  ["other data than", zeroed("0xe0", "dataHash"), unsigned("keccak256(fromHex(call.data))", ZERO_HASH)],
  [
    "differs only in length",
    [CLIENT, "keccak256(data)", "keccak256(abi.encode(bytes32(data)))"],
    unsigned("fromHex(call.data)", 'fromHex(call.data.padEnd(66, "0"))'),
  ],
  ["another value than", zeroed("0xc0", "value")],
  ["another target than", zeroed("0xa0", "shr(96, shl(96, to))"), unsigned("to: call.to", `to: ${ZERO}`)],
  ["by front-running", zeroed("0x80", "shr(96, shl(96, from))"), unsigned("from: call.from", `from: ${ZERO}`)],
  ["no stranger spend or cancel", [VERIFY, "(uint256(uint160(client)) << 96) | (nonce >> 8)", "nonce >> 8"]],
  [
    "bring its own intent",
    [VERIFY, "_liveBinding(client, terms);", "_liveBinding(client, terms & ~Packing.MANDATED);"],
  ],
  ["at a gate that binds arguments", never(VERIFY, "header.kind() != kind")],
  [
    "relabelling does not help",
    [
      VERIFY,
      "Hashing.whoOnly(hash, evidenceHash, client, from, header)",
      'Hashing.attestation(hash, evidenceHash, client, from, client, 0, keccak256(""), header)',
    ],
    unsigned(
      "const { setVersion",
      'if (call.whoOnly) call = { ...call, whoOnly: false, to: call.client, value: 0n, data: "0x" };\n  const { setVersion',
    ),
  ],
  ["the threshold from the set", [SETS, "(version << 40) | threshold", "(version << 40)"]],
  ["counts no signer twice", [SETS, "(uint256(listHash) << 64) | ", ""]],
  ["list a member twice", [SETS, "members[i] <= previous", "members[i] < previous"]],
  ["a high s", [SIGNATURES, "if (s > MAX_S)", "if (false)"]],
  ["recovers to nobody", [SIGNATURES, "if (signer == 0)", "if (false)"]],
  ["left to the padding", never(SIGNATURES, "offset != attestation.length")],
  ["another tag", never(SIGNATURES, "tag != ABSENT")],
  ["second of its expiry", [VERIFY, "block.timestamp > expiry", "block.timestamp >= expiry"]],
  ["second of its expiry", [VERIFY, "block.timestamp > expiry", "block.timestamp > expiry + 1"]],
  ["and the allowance", [VERIFY, "expiry > latest", "expiry > latest + 1"]],
  ["truncates no expiry", [PACKING, ">> 88) & 0xffffffffff", ">> 88) & 0xffffffff"]],
  ["truncates no nonce", [PACKING, "<< 168) >> 168", "<< 192) >> 192"]],
  ["ERC-7201", [CLIENT, "STORAGE_SLOT = 0x7", "STORAGE_SLOT = 0x8"]],
  ["before it has a registry", never(CLIENT, "address(registry) == address(0)")],
  ["a registry but no binding", never(VERIFY, "bindingHash == 0")],
  ["registry has no code", ["contracts/libraries/Spending.sol", "and(success, gt(returndatasize(), 0x1f))", "success"]],
  ["the first to bind", ["contracts/OwnedPolicyClient.sol", "intent) external onlyOwner", "intent) external"]],
  ["to call the registry", never(WALLET, "to == address(registry)")],
  ["to call the registry", never(WALLET, "to == address(this)")],
  ["is not the attested one", zeroed("0xa0", "shr(96, shl(96, to))"), unsigned("to: call.to", `to: ${ZERO}`)],
  ["is not the attested one", zeroed("0xe0", "dataHash"), unsigned("keccak256(fromHex(call.data))", ZERO_HASH)],
  ["a second initialize", [WALLET, "external initializer", "external"]],
  ["nobody can initialise", [WALLET, "_disableInitializers();", ""]],
  ["by its factory alone", never(WALLET, "msg.sender != FACTORY")],
  ["after a pause", [WALLET, "external whenNotPaused", "external"]],
  ["after a pause", [WALLET, "_voidIfBound();", ""]],
  ["Delegate may send exactly its bound", never(BOUNDED, "before - left > bound.amount")],
  ["PolicyWallet may send exactly its bound", [BOUNDED, "left > bound.amount", "left >= bound.amount"]],
  ["Delegate reverts if a bounded asset gives no balance", never(BOUNDED, "!answered")],
  ["Delegate takes a token's false", never(BOUNDED, "_returnsSuccess(bytes4(data))")],
  ["Delegate passes a call's revert up", never(BOUNDED, "to == address(this)")],
  ["by nobody but the wallet", never(DELEGATE, "msg.sender != address(this)")],
  ["its own signatures alone", [DELEGATE, "signer == address(this)", "signer != address(0)"]],
  ["never calls the registry", never(WALLET, "calls[i].to == address(registry)")],
  ["and by no agent", [WALLET, "_checkGuardian();", ""]],
];
