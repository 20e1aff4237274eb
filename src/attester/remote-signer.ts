// A signer that keeps its key elsewhere, such as Web3Signer in front of a KMS or an HSM.
import { Signature, TypedDataEncoder } from "ethers";
import { firstOf } from "../async/deadline.js";
import type { TypedData } from "../attestation/eip712.js";
import type { Signer } from "../attestation/signer.js";
import { messageOf, UnavailableError } from "../error.js";
import { RpcServer, type RpcRequest } from "../net/json-rpc.js";
import { RpcOutage } from "../net/outage.js";
import type { Address } from "../values/address.js";
import { readAddress, readUrl } from "../values/shape.js";
import { abridge, showable } from "../values/text.js";

/** Half of a request's usual timeout, so that the requester is told that it was the signer which took too long. */
const TIMEOUT_MS = 5000;

/** Web3Signer passes a method that it does not know on to a node, which may not answer. The next is tried after this long. */
const HEDGE_MS = 1000;

type RequestOf = (address: Address, typedData: object) => RpcRequest;

/** The ways in which signers take typed data. Wallets and nodes have the first, and Web3Signer has the others. */
const METHODS: readonly RequestOf[] = [
  (address: Address, typedData: object): RpcRequest => ({
    method: "eth_signTypedData_v4",
    params: [address, JSON.stringify(typedData)],
  }),
  (address: Address, typedData: object): RpcRequest => ({
    method: "eth_signTypedData",
    params: [address, JSON.stringify(typedData)],
  }),
  (address: Address, typedData: object): RpcRequest => ({ method: "eth_signTypedData", params: [address, typedData] }),
];

/** ethers gives the chain ID in hex, which not every signer reads. */
function payloadOf(domain: TypedData["domain"], types: TypedData["types"], message: TypedData["message"]): object {
  const payload = TypedDataEncoder.getPayload(domain, types, message) as { domain: object };
  return typeof domain.chainId === "number"
    ? { ...payload, domain: { ...payload.domain, chainId: domain.chainId } }
    : payload;
}

class SigningService {
  /** The method that last gave a signature. */
  private known: RequestOf | undefined;

  constructor(
    private readonly server: RpcServer,
    private readonly address: Address,
  ) {}

  async sign(typedData: object): Promise<string> {
    try {
      return await (this.known === undefined ? this.askEach(typedData) : this.ask(this.known, typedData));
    } catch (cause: unknown) {
      // Another kind of signer may have taken its place.
      if (!(cause instanceof RpcOutage)) this.known = undefined;
      throw new UnavailableError(
        `failed to sign at ${this.server.origin}: ${showable(abridge(messageOf(cause), 400))}`,
        { cause },
      );
    }
  }

  private async ask(requestOf: RequestOf, typedData: object): Promise<string> {
    const reply = await this.server.call(requestOf(this.address, typedData), TIMEOUT_MS);
    if (reply.error !== undefined) throw new Error(reply.error.message);
    if (typeof reply.result !== "string" || !/^(?:0x)?(?:[0-9a-f]{128}|[0-9a-f]{130})$/i.test(reply.result))
      throw new Error("it gave no signature");
    this.known = requestOf;
    // Some give v as 0 or 1.
    const signature = Signature.from(reply.result.replace(/^(?:0x)?/i, "0x"));
    if (!signature.isValid()) throw new Error("its signature has a high s, which the registry refuses");
    return signature.serialized;
  }

  /** Tries the methods in turn, and gives the first signature. */
  private async askEach(typedData: object): Promise<string> {
    const asking: Promise<string>[] = [];
    for (const requestOf of METHODS) {
      const attempt = this.ask(requestOf, typedData);
      asking.push(attempt);
      await firstOf(
        [attempt, Promise.any(asking)].map((each: Promise<string>): Promise<unknown> =>
          each.catch((): void => undefined),
        ),
        HEDGE_MS,
      );
      if (this.known !== undefined) break;
    }
    return Promise.any(asking).catch((failure: unknown): never => {
      const { errors } = failure as AggregateError;
      throw new Error([...new Set(errors.map(messageOf))].join("; "), { cause: errors[0] });
    });
  }
}

/**
 * Signs by JSON-RPC's `eth_signTypedData_v4`, or by Web3Signer's `eth_signTypedData`. Errors show only the URL's origin, since the
 * rest may be a credential.
 *
 * @example
 * const signers = [remoteSigner("https://signer.example.com", attesterAddress)];
 * await attest({ provider, call: { client, from, data }, signers });
 */
export function remoteSigner(url: string, account: string): Signer {
  const [server, address] = [new RpcServer(new URL(readUrl(url, "url"))), readAddress(account, "address")];
  const service = new SigningService(server, address);
  return {
    address,
    signTypedData: (
      domain: TypedData["domain"],
      types: TypedData["types"],
      message: TypedData["message"],
    ): Promise<string> => service.sign(payloadOf(domain, types, message)),
  };
}
