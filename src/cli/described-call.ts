// A call in a JSON file, as Newton's tools write an "intent".
import { readChainId, type FullCall } from "../attestation/call.js";
import { readFunction, type AbiFunction } from "../policy/abi.js";
import { ZERO_ADDRESS, type Address } from "../values/address.js";
import { fromHex, type Hex } from "../values/hex.js";
import { optional, readAddress, readHex, readString, record, unsigned } from "../values/shape.js";

interface Described {
  readonly from: Address;
  readonly to?: Address | undefined;
  readonly client?: Address | undefined;
  readonly value?: bigint | undefined;
  readonly data?: Hex | undefined;
  readonly chainId?: bigint | undefined;
  readonly chain_id?: bigint | undefined;
  readonly functionSignature?: string | undefined;
  readonly function_signature?: string | undefined;
}

function readBareHex(value: unknown, name: string): Hex {
  return readHex(typeof value === "string" && !/^0x/i.test(value) ? `0x${value}` : value, name);
}

/** As text, or as the hex of that text. */
function readSignature(value: unknown, name: string): string {
  const text = readString(value, name);
  return text.includes("(") ? text : new TextDecoder().decode(fromHex(readBareHex(text, name)));
}

const readDescribed = record<Described>({
  from: readAddress,
  to: optional(readAddress),
  client: optional(readAddress),
  value: optional(unsigned(256)),
  data: optional(readBareHex),
  chainId: optional(readChainId),
  chain_id: optional(readChainId),
  functionSignature: optional(readSignature),
  function_signature: optional(readSignature),
});

export interface DescribedCall {
  readonly call: FullCall;
  /** Read only if the policy needs it. */
  readonly abi: () => AbiFunction[] | undefined;
}

/** With no JSON, it is a call from and to the zero address, with nothing in it. */
export function readDescribedCall(json: unknown, name: string, usualChain: bigint): DescribedCall {
  const given = readDescribed(json ?? { from: ZERO_ADDRESS }, name);
  const { from, client = given.to ?? ZERO_ADDRESS, to = client, value = 0n, data = "0x" } = given;
  const signature = given.functionSignature ?? given.function_signature ?? "";
  return {
    call: { whoOnly: false, chainId: given.chainId ?? given.chain_id ?? usualChain, client, from, to, value, data },
    abi: (): AbiFunction[] | undefined =>
      signature === "" ? undefined : [readFunction(signature, `${name}.functionSignature`)],
  };
}
