// The calls that take an allowance away.
import { Interface } from "ethers";
import type { AllowanceKind } from "../../api/wallets.js";
import { PERMIT2, type Address } from "../../values/address.js";
import type { Hex } from "../../values/hex.js";
import { refuse } from "../../values/shape.js";
import type { Read } from "./token-reads.js";
import { PolicyWallet__factory } from "./typechain/factories/contracts/PolicyWallet__factory.js";

export interface Revocation {
  readonly kind?: AllowanceKind | undefined;
  readonly asset: Address;
  readonly spender: Address;
  readonly permit2?: Address | null | undefined;
}

const GRANTS = new Interface([
  "function approve(address spender, uint256 amount)",
  "function approve(address token, address spender, uint160 amount, uint48 expiration)",
  "function setApprovalForAll(address operator, bool approved)",
]);

function kindOf({ kind, permit2 }: Revocation): AllowanceKind {
  if (typeof permit2 !== "string") return kind ?? "token";
  return (kind ?? "permit2") === "permit2"
    ? "permit2"
    : refuse("permit2", "only an allowance of the kind permit2 has one");
}

/** Gives the call that the wallet itself makes. */
export function revokingCall(revocation: Revocation): Read {
  const [{ asset, spender, permit2 }, kind] = [revocation, kindOf(revocation)];
  const call = (to: Address, name: string, ...args: unknown[]): Read => ({
    to,
    data: GRANTS.encodeFunctionData(name, args) as Hex,
  });
  if (kind === "token") return call(asset, "approve(address,uint256)", spender, 0);
  if (kind === "operator") return call(asset, "setApprovalForAll", spender, false);
  return call(permit2 ?? PERMIT2, "approve(address,address,uint160,uint48)", asset, spender, 0, 0);
}

/** Gives the calldata by which a `PolicyWallet`'s guardian or owner has it make that call. */
export function guardianRevocation(revocation: Revocation): Hex {
  const [{ asset, spender, permit2 }, kind, wallet] = [
    revocation,
    kindOf(revocation),
    PolicyWallet__factory.createInterface(),
  ];
  if (kind === "token") return wallet.encodeFunctionData("revokeAllowance", [asset, spender]) as Hex;
  if (kind === "operator") return wallet.encodeFunctionData("revokeOperator", [asset, spender]) as Hex;
  return wallet.encodeFunctionData("revokePermit2Allowance", [permit2 ?? PERMIT2, asset, spender]) as Hex;
}
