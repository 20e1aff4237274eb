// Recognises the signatures that move tokens, by the exact type that their contracts hash.
import { TypedDataEncoder } from "ethers/hash";
import type { FullCall } from "../../attestation/call.js";
import { PERMIT2, type Address } from "../../values/address.js";
import { memberAt } from "../../values/json.js";
import { unpackTypedData } from "./typed-data.js";

export interface Permit {
  readonly standard: "eip-2612" | "eip-3009" | "permit2-allowance" | "permit2-transfer";
  readonly asset: Address;
  readonly amount: bigint;
  /** Who is paid, or may draw on it. */
  readonly recipient: Address;
  /** The address that a Permit2 signature's witness names as `to`. Only the spender's own code holds it to that. */
  readonly witnessed?: Address | undefined;
  readonly nonce: bigint;
  /** The last second in which it can be used. */
  readonly deadline: bigint;
}

/** The spenders that all of x402's payments by Permit2 share. Each pays the witness's `to`, and nobody else. */
const X402_PROXIES = ["0x402085c248eea27d92e8b30b2c58ed07f9e20001", "0x4020a4f3b7b90cca423b9fabcc0ce57c6c240002"];

const UNLIMITED = 2n ** 256n - 1n;

const EIP_2612 = "Permit(address owner,address spender,uint256 value,uint256 nonce,uint256 deadline)";
const DAI = "Permit(address holder,address spender,uint256 nonce,uint256 expiry,bool allowed)";
const EIP_3009 =
  /^(?:Transfer|Receive)WithAuthorization\(address from,address to,uint256 value,uint256 validAfter,uint256 validBefore,bytes32 nonce\)$/;
const PERMIT2_ALLOWANCE =
  "PermitSingle(PermitDetails details,address spender,uint256 sigDeadline)PermitDetails(address token,uint160 amount,uint48 expiration,uint48 nonce)";
const PERMIT2_TRANSFER =
  /^Permit(?:Witness)?TransferFrom\(TokenPermissions permitted,address spender,uint256 nonce,uint256 deadline[,)](?:.*\))?TokenPermissions\(address token,uint256 amount\)/;

function permitIn({ client, chainId, to, data }: FullCall): Permit | undefined {
  const { domain, types, primaryType, message } = unpackTypedData(data);
  // A permit that names no chain is valid on every chain, while a cap is kept for each chain.
  if (BigInt(domain.chainId ?? 0) !== chainId || domain.verifyingContract !== to) return undefined;
  const type = TypedDataEncoder.from(types).encodeType(primaryType);
  const address = (...path: string[]): Address => memberAt(message, path) as Address;
  const number = (...path: string[]): bigint => BigInt(memberAt(message, path) as string);
  const spender = { recipient: address("spender") };

  // A permit with another owner would spend from an account that trusts this key, which no rule here covers.
  if (type === EIP_2612 && address("owner") === client)
    return {
      standard: "eip-2612",
      asset: to,
      amount: number("value"),
      ...spender,
      nonce: number("nonce"),
      deadline: number("deadline"),
    };
  if (type === DAI && address("holder") === client) {
    const [amount, deadline] = [message.allowed === false ? 0n : UNLIMITED, number("expiry") || UNLIMITED];
    return { standard: "eip-2612", asset: to, amount, ...spender, nonce: number("nonce"), deadline };
  }
  if (EIP_3009.test(type) && address("from") === client)
    return {
      standard: "eip-3009",
      asset: to,
      amount: number("value"),
      recipient: address("to"),
      nonce: number("nonce"),
      deadline: number("validBefore"),
    };
  if (type === PERMIT2_ALLOWANCE) {
    const details = {
      asset: address("details", "token"),
      amount: number("details", "amount"),
      nonce: number("details", "nonce"),
    };
    return { standard: "permit2-allowance", ...details, ...spender, deadline: number("sigDeadline") };
  }
  if (!PERMIT2_TRANSFER.test(type)) return undefined;
  const permitted = { asset: address("permitted", "token"), amount: number("permitted", "amount") };
  const witnessed = memberAt(message, ["witness", "to"]);
  return {
    standard: "permit2-transfer",
    ...permitted,
    ...spender,
    witnessed: typeof witnessed === "string" && /^0x[0-9a-f]{40}$/.test(witnessed) ? (witnessed as Address) : undefined,
    nonce: number("nonce"),
    deadline: number("deadline"),
  };
}

function readPermit(call: FullCall): Permit | undefined {
  try {
    return permitIn(call);
  } catch {
    // Only a receipt that was edited has data which is not in the normal form.
    return undefined;
  }
}

/** Each field of a movement and each share asks again, some under the tenant's lock, and encoding the types is slow. */
const known = new WeakMap<FullCall, Permit | undefined>();

/** Gives the permit that a call signs, or undefined for any other call. */
export function permitOf(call: FullCall): Permit | undefined {
  if (call.signs !== "typed-data") return undefined;
  if (!known.has(call)) known.set(call, readPermit(call));
  return known.get(call);
}

/** Gives whom a permit for `contract` pays in the end: its recipient, unless that is one of x402's proxies. */
export function payeeOf({ recipient, witnessed }: Permit, contract: Address): Address {
  return contract === PERMIT2 && X402_PROXIES.includes(recipient) ? (witnessed ?? recipient) : recipient;
}

/** Whether using a permit moves its amount at once. Any other permit sets an allowance. */
export function isTransfer({ standard }: Permit): boolean {
  return standard === "eip-3009" || standard === "permit2-transfer";
}
