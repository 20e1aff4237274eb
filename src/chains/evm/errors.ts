import { Interface, isError, type ParamType } from "ethers";
import { messageOf, UnavailableError } from "../../error.js";
import { describeSocketError } from "../../net/outage.js";
import { isObject } from "../../values/json.js";
import { abridge, showable } from "../../values/text.js";
import { MissingBlockError } from "../blocks.js";
import {
  EXECUTION_FAILED,
  GAS_NOT_ALLOWED,
  METHOD_NOT_FOUND,
  METHOD_NOT_OFFERED,
  PRUNED,
  RATE_LIMITED,
  SHORT_OF_FUNDS,
} from "./node-words.js";
import { RECENT_BLOCKS } from "./protocol.js";
import { PolicyRegistry__factory } from "./typechain/factories/contracts/PolicyRegistry__factory.js";
import { PolicyWallet__factory } from "./typechain/factories/contracts/PolicyWallet__factory.js";
import { WalletDelegate__factory } from "./typechain/factories/contracts/WalletDelegate__factory.js";
import { GatedToken__factory } from "./typechain/factories/contracts/examples/GatedToken__factory.js";
import { GatedVault__factory } from "./typechain/factories/contracts/examples/GatedVault__factory.js";
import { PredicateVault__factory } from "./typechain/factories/contracts/examples/PredicateVaults.sol/PredicateVault__factory.js";

let known: Interface | undefined;

function knownErrors(): Interface {
  const abi = [
    ...PolicyRegistry__factory.abi,
    ...PolicyWallet__factory.abi,
    ...WalletDelegate__factory.abi,
    ...GatedToken__factory.abi,
    ...GatedVault__factory.abi,
    ...PredicateVault__factory.abi,
  ];
  return new Interface(abi.filter((entry: { type: string }): boolean => entry.type === "error"));
}

/**
 * Names the custom error in what ethers or viem threw, such as `Expired(expiry=1767225600)`, or gives undefined if it is
 * none that we know. A client passes the registry's errors up, but its ABI does not list them, so ethers cannot name them.
 * @param abi The interface of the contract that was called, for errors of its own.
 *
 * @example
 * await signer.sendTransaction({ to: client, data }).catch((error) => console.error(describeRevert(error) ?? error));
 */
export function describeRevert(error: unknown, abi?: Interface): string | undefined {
  const data = revertData(error);
  return data === undefined ? undefined : describeRevertData(data, abi);
}

export function describeRevertData(data: string, abi?: Interface): string | undefined {
  try {
    const parsed = (known ??= knownErrors()).parseError(data) ?? abi?.parseError(data) ?? null;
    if (parsed === null) return undefined;
    const parts = parsed.fragment.inputs.map(
      ({ name }: ParamType, index: number): string => `${name === "" ? "" : `${name}=`}${String(parsed.args[index])}`,
    );
    return showable(`${parsed.name}(${parts.join(", ")})`);
  } catch {
    // The data only starts like an error that we know.
    return undefined;
  }
}

/**
 * Finds the revert data. ethers has it in `data`, Hardhat has it there or one level down, and viem has it in the `raw`
 * of a cause.
 */
export function revertData(error: unknown): string | undefined {
  for (let each = error, depth = 0; each instanceof Error && depth < 8; each = each.cause, depth++) {
    const { data, raw } = each as { data?: unknown; raw?: unknown };
    const found = raw ?? (isObject(data) ? data.data : data);
    if (typeof found === "string") return found;
  }
  return undefined;
}

/** Runs `action` against a chain, and turns whatever the node or a contract throws into a clear error. */
export async function onChain<T>(doing: string, action: () => Promise<T>): Promise<T> {
  try {
    return await action();
  } catch (cause: unknown) {
    // Errors from ethers and from sockets have a code. An error without a code is our own, and is passed on unchanged.
    if (!(cause instanceof Error && "code" in cause)) throw cause;
    throw new UnavailableError(`failed to ${doing}: ${describeFailure(cause)}`, { cause });
  }
}

/** The node's own words for a JSON-RPC error. ethers keeps them in one of two places. */
export function nodeMessageOf(error: unknown): string | undefined {
  if (error instanceof UnavailableError) return error.cause === undefined ? undefined : nodeMessageOf(error.cause);
  const { info, error: direct } = error as { info?: { error?: { message?: unknown } }; error?: { message?: unknown } };
  const message = (info?.error ?? direct)?.message;
  return typeof message === "string" ? message : undefined;
}

/** Whether the node answered a request with an error of its own, as opposed to being down, slow or asked too often. */
export function isRefusal(error: unknown): boolean {
  if (error instanceof MissingBlockError) return true;
  if (error instanceof UnavailableError) return isRefusal(error.cause);
  if (!(error instanceof Error)) return false;
  // A program that uses the library brings its own provider, which reports HTTP errors in ethers' way.
  const status = isError(error, "SERVER_ERROR") ? error.response?.statusCode : undefined;
  const words = nodeMessageOf(error);
  return status === undefined ? words !== undefined && !RATE_LIMITED.test(words) : status !== 429;
}

/** Whether pruning can explain a node's refusal of a block: the block is old, or it is below the head and the node says so. */
export function mayBePruned(error: unknown, block: number, head: number): boolean {
  return head - block > RECENT_BLOCKS || (block < head && PRUNED.test(nodeMessageOf(error) ?? ""));
}

export function lacksFunds(error: unknown): boolean {
  const words = nodeMessageOf(error) ?? "";
  const isShort = SHORT_OF_FUNDS.test(words) && !/revert/i.test(words);
  return isError(error, "INSUFFICIENT_FUNDS") || isShort || GAS_NOT_ALLOWED.test(words);
}

/** Describes a failure without the full message of an ethers error, which repeats the RPC URL and any API key in it. */
function describeFailure(error: Error & { code: unknown }): string {
  const revert = describeRevert(error);
  if (revert !== undefined) return `the contract reverted with ${revert}`;
  const fromNode = nodeMessageOf(error);
  if (lacksFunds(error)) {
    return "the account has too little of the chain's coin to pay for gas";
  }
  if (error.code === "ECONNREFUSED" || error.code === "ENOTFOUND" || error.code === "EAI_AGAIN")
    return describeSocketError(error);
  if (error.code === "TIMEOUT") return "the node did not answer in time";
  return showable(
    abridge(
      fromNode === undefined
        ? ((error as { shortMessage?: string }).shortMessage ?? messageOf(error))
        : `the node answered: ${fromNode}`,
      300,
    ),
  );
}

/** Whether a call failed because the contract lacks the function or fails in it, as opposed to the node failing. */
export function isMissingFunction(error: unknown): boolean {
  if (isError(error, "BAD_DATA")) return true;
  if (!isError(error, "CALL_EXCEPTION")) return false;
  return error.data !== null || EXECUTION_FAILED.test(nodeMessageOf(error) ?? "");
}

/** Gives undefined in place of what the node refuses. It throws if the node is down. */
export function unlessRefused<T>(reading: Promise<T>): Promise<T | undefined> {
  return reading.catch((error: unknown): undefined => {
    if (isRefusal(error)) return undefined;
    throw error;
  });
}

/** Whether the node serves a request. It throws if the node is down. */
export async function isServed(reading: Promise<unknown>): Promise<boolean> {
  return (await unlessRefused(reading.then((): boolean => true))) ?? false;
}

/** Whether a node does not have the method that it was asked. */
export function isNotOffered(error: unknown): boolean {
  if (error instanceof UnavailableError) return error.cause !== undefined && isNotOffered(error.cause);
  const { error: rpc } = error as { error?: { code?: unknown } };
  return (
    rpc?.code === METHOD_NOT_FOUND ||
    isError(error, "UNSUPPORTED_OPERATION") ||
    METHOD_NOT_OFFERED.test(nodeMessageOf(error) ?? "")
  );
}
