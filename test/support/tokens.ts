// The typed data and the quirks of the tokens that wallets are tested with.
import { fields } from "../../src/attestation/eip712.js";

export const PERMIT = {
  Permit: fields("address owner", "address spender", "uint256 value", "uint256 nonce", "uint256 deadline"),
};
export const AUTHORIZATION = {
  TransferWithAuthorization: fields(
    "address from",
    "address to",
    "uint256 value",
    "uint256 validAfter",
    "uint256 validBefore",
    "bytes32 nonce",
  ),
};
export const PERMIT_SINGLE = {
  PermitSingle: fields("PermitDetails details", "address spender", "uint256 sigDeadline"),
  PermitDetails: fields("address token", "uint160 amount", "uint48 expiration", "uint48 nonce"),
};
export const PERMIT_TRANSFER = {
  PermitTransferFrom: fields("TokenPermissions permitted", "address spender", "uint256 nonce", "uint256 deadline"),
  TokenPermissions: fields("address token", "uint256 amount"),
};

/** x402's payment by Permit2. */
export const PERMIT_WITNESS = {
  PermitWitnessTransferFrom: [...PERMIT_TRANSFER.PermitTransferFrom, ...fields("Witness witness")],
  TokenPermissions: PERMIT_TRANSFER.TokenPermissions,
  Witness: fields("address to", "uint256 validAfter"),
};

/** The argument of `OddCoin.setQuirks`. */
export const quirksOf = (changes) => ({
  feeOnTop: 0,
  feeInside: 0,
  logsNothing: false,
  returnsFalse: false,
  hidesBalances: false,
  lies: false,
  extraLogs: 0,
  ...changes,
});

export const domainOf = ({ target }, name = "Coin") => ({
  name,
  version: "1",
  chainId: 31337,
  verifyingContract: target,
});

export const permit2Domain = ({ target }) => ({ name: "Permit2", chainId: 31337, verifyingContract: target });
