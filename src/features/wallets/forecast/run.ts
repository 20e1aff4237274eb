// Runs a wallet's calls in a simulation, with questions to tokens asked before and after them in the same block.
import type { JsonRpcProvider } from "ethers";
import type { FullCall } from "../../../attestation/call.js";
import { fromNode } from "../../../chains/evm/ask-node.js";
import { readAssetLogs, readEventLog, type AssetLogs } from "../../../chains/evm/asset-logs.js";
import { describeRevertData } from "../../../chains/evm/errors.js";
import { simulateCalls, type CallResult, type SimulatedCall } from "../../../chains/evm/simulate.js";
import { answerIn, nameOfRead, READ_GAS, type Read, type ReadAnswer } from "../../../chains/evm/token-reads.js";
import { callsIn } from "../../../sources/movement/call-batch.js";
import { movementOf } from "../../../sources/movement/movement.js";
import { checksummed } from "../../../values/address.js";
import { listOf } from "../../../values/shape.js";
import { CannotSendError } from "../errors.js";

/** Past this, a request is refused before its logs are read. */
const MOST_LOGS = 1000;

export interface SimulationSetting {
  readonly provider: JsonRpcProvider;
  readonly block: number;
  /** The time of the simulated block. */
  readonly time: number;
  readonly call: FullCall;
  readonly gas: bigint | undefined;
}

export interface Answers {
  readonly before: ReadAnswer;
  readonly after: ReadAnswer;
}

export interface SimulationRun {
  readonly logs: AssetLogs;
  /** By the name that `nameOfRead` gives to each question. */
  readonly answers: Map<string, Answers>;
}

/** Says why a call does not do what it says, or gives undefined if it does. */
function failureOf(call: FullCall, { succeeded, returnData }: CallResult): string | undefined {
  if (!succeeded) return `would revert with ${describeRevertData(returnData) ?? "no known error"}`;
  const { kind, asset } = movementOf(call);
  const isTokenCall = (kind === "transfer" || kind === "approval") && asset === call.to;
  return isTokenCall && answerIn(returnData)?.[0] === 0n
    ? `would fail, since the token ${checksummed(asset)} returns false`
    : undefined;
}

/** Gives an error if the request cannot run or cannot be judged. It throws an `UnavailableError` if the node fails. */
export async function runSimulation(
  { provider, block, time, call, gas }: SimulationSetting,
  questions: readonly Read[],
): Promise<SimulationRun | CannotSendError | "not-offered"> {
  const reads = [...new Map(questions.map((read: Read): [string, Read] => [nameOfRead(read), read])).values()];
  const asked = reads.map((read: Read): SimulatedCall => ({ ...read, gas: READ_GAS }));
  const calls = callsIn(call);
  const sent = calls.map(({ to, value, data }: FullCall): SimulatedCall => ({
    from: call.client,
    to,
    value,
    data,
    gas,
  }));
  const results = await simulateCalls(provider, [...asked, ...sent, ...asked], block, time);
  if (results === "not-offered") return results;
  if (results === "short-of-funds")
    return new CannotSendError(`the wallet ${checksummed(call.client)} has too little for the value`);

  const own = results.slice(reads.length, reads.length + calls.length);
  for (const [index, result] of own.entries()) {
    const failure = failureOf(calls[index] as FullCall, result);
    if (failure !== undefined)
      return new CannotSendError(`${calls.length === 1 ? "the transaction" : `calls[${index}]`} ${failure}`);
  }
  const logs = own.flatMap((result: CallResult): readonly unknown[] => result.logs);
  if (logs.length > MOST_LOGS)
    return new CannotSendError(
      `the transaction would emit ${logs.length} logs, and no more than ${MOST_LOGS} are judged`,
    );

  const answerAt = (index: number): ReadAnswer => {
    const { succeeded, returnData } = results[index] as CallResult;
    return succeeded ? answerIn(returnData) : undefined;
  };
  const answers = reads.map((read: Read, index: number): [string, Answers] => [
    nameOfRead(read),
    { before: answerAt(index), after: answerAt(reads.length + calls.length + index) },
  ]);
  return {
    logs: readAssetLogs(fromNode("simulate the transaction", listOf(readEventLog), logs)),
    answers: new Map(answers),
  };
}
