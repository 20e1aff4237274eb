import { keepPreviousData, useQuery } from "@tanstack/react-query";
import { useState, type ReactElement } from "react";
import { Link } from "wouter";
import type { NodeHealth } from "../../api/types.js";
import type {
  ApprovalEntry,
  ChainHealth,
  DenialCount,
  Overview as Figures,
  PeerStatus,
  Period,
  QuorumStatus,
  Tally,
} from "../../sdk/index.js";
import { api } from "../api.js";
import { useIdentity } from "../identity.js";
import { CallSummary } from "../parts/call.js";
import { Chart, OUTCOME_ORDER, OUTCOME_WORDS, type Outcome } from "../parts/chart.js";
import { Card, Choice, Empty, Page } from "../parts/layout.js";
import { Loaded } from "../parts/loaded.js";
import { inWords } from "../parts/rule-reasons.js";
import { Badge, Quoted, Time } from "../parts/values.js";
import { usePending } from "./approvals.js";

const PERIODS: Readonly<Record<Period, string>> = { hour: "Hour", day: "Day", week: "Week", month: "Month" };
/** In seconds. No chain that is in use goes so long without a block. */
const STALE_HEAD = 120;

function Totals({ of: { tallies, pending } }: { of: Figures }): ReactElement {
  const tileOf = (outcome: Outcome): ReactElement => (
    <div key={outcome} className="card">
      <dt className={`key ${outcome}`}>{OUTCOME_WORDS[outcome]}</dt>
      <dd>{tallies.reduce((sum: number, tally: Tally): number => sum + tally[outcome], 0).toLocaleString()}</dd>
    </div>
  );
  return (
    <dl className="tiles">
      {OUTCOME_ORDER.map(tileOf)}
      <div className="card">
        <dt>Waiting now</dt>
        <dd>{pending.toLocaleString()}</dd>
      </div>
    </dl>
  );
}

function Denials({ of }: { of: readonly DenialCount[] }): ReactElement {
  const itemOf = ({ subject, reason, count }: DenialCount): ReactElement => (
    <li key={`${subject} ${reason}`}>
      <div>
        {reason.includes("evidence.") ? <code>{reason}</code> : <p className="sentence">{inWords(reason)}</p>}
        <small>{subject}</small>
      </div>
      <strong>{count.toLocaleString()}</strong>
    </li>
  );
  return (
    <Card title="Why calls were denied">
      {of.length === 0 ? (
        <Empty title="None was denied">The commonest reasons of the period appear here.</Empty>
      ) : (
        <ul className="rows">{of.map(itemOf)}</ul>
      )}
    </Card>
  );
}

function Waiting(): ReactElement {
  const entries = usePending().data?.pages[0]?.items.slice(0, 4) ?? [];
  const itemOf = ({ id, request }: ApprovalEntry): ReactElement => (
    <li key={id}>
      <div>
        <p>
          <CallSummary of={request} short />
        </p>
        <small>
          <Quoted of={request.requester} />, <Time of={request.time} />
        </small>
      </div>
    </li>
  );
  return (
    <Card title="Waiting for review" tools={entries.length > 0 && <Link href="/approvals">Review them</Link>}>
      {entries.length === 0 ? (
        <Empty title="Nothing waits">A call that needs a person appears here.</Empty>
      ) : (
        <ul className="rows">{entries.map(itemOf)}</ul>
      )}
    </Card>
  );
}

const NODE_WORDS: Readonly<Record<NodeHealth["state"], string>> = {
  up: "is up",
  behind: "lags",
  throttled: "is resting",
  down: "is down",
};

function describeNode({ state, head, problem }: NodeHealth, index: number): string {
  const detail = problem === null ? (head === null ? "" : `, at block ${head.toLocaleString()}`) : `: ${problem}`;
  return `Node ${index + 1} ${NODE_WORDS[state]}${detail}`;
}

function Health({ chains }: { chains: readonly ChainHealth[] }): ReactElement {
  const identity = useIdentity();
  const quorum = useQuery({ queryKey: ["quorum"], queryFn: (): Promise<QuorumStatus> => api.getQuorum() }).data;
  const chainOf = ({ chainId, head, headTime, followed, nodes, unseen }: ChainHealth): ReactElement => {
    const name = identity.chains.find((chain: { chainId: string }): boolean => chain.chainId === chainId)?.names[0];
    const ledger = followed === null ? "" : `, and the ledger has read to ${followed.toLocaleString()}`;
    return (
      <li key={chainId}>
        <div>
          <p>
            Chain {chainId}
            {name !== undefined && ` (${name})`}
          </p>
          <small>{head === null ? "The node does not answer" : `At block ${head.toLocaleString()}${ledger}`}</small>
          {nodes.map(
            (node: NodeHealth, index: number): ReactElement | false =>
              (nodes.length > 1 || node.state !== "up") && (
                <p key={index}>
                  <small>{describeNode(node, index)}</small>
                </p>
              ),
          )}
          {unseen !== null && (
            <p>
              <small>
                The node had pruned blocks {unseen.fromBlock.toLocaleString()} to {unseen.toBlock.toLocaleString()}.
                What was spent in them was settled without its transaction.
              </small>
            </p>
          )}
        </div>
        <Badge of={headTime === null ? "down" : Date.now() / 1000 - headTime > STALE_HEAD ? "behind" : "up"} />
      </li>
    );
  };
  const peerOf = ({ name, attester, problem }: PeerStatus): ReactElement => (
    <li key={name}>
      <div>
        <p>Peer {name}</p>
        <small className="sentence">{problem ?? attester}</small>
      </div>
      <Badge of={problem === null ? "up" : "down"} />
    </li>
  );
  return (
    <Card title="Chains and peers">
      <ul className="rows">
        {chains.map(chainOf)}
        {quorum?.peers.map(peerOf)}
      </ul>
      {quorum?.peers.length === 0 && <small>This daemon has no peers, and signs alone.</small>}
    </Card>
  );
}

export function Overview(): ReactElement {
  const [period, setPeriod] = useState<Period>("day");
  const query = useQuery({
    queryKey: ["overview", period],
    queryFn: (): Promise<Figures> => api.getOverview({ period }),
    placeholderData: keepPreviousData,
  });
  const show = (figures: Figures): ReactElement => (
    <>
      <Totals of={figures} />
      <Card title="Decisions over time" tools={<Link href="/decisions">Open the log</Link>}>
        {figures.tallies.some(({ pass, review, fail }: Tally): boolean => pass + review + fail > 0) ? (
          <Chart tallies={figures.tallies} step={figures.step} />
        ) : (
          <Empty title={`No decision in the last ${period}`}>
            Make a <Link href="/wallets">wallet</Link> for an agent, or enrol a client under{" "}
            <Link href="/policies">Policies</Link>.
          </Empty>
        )}
      </Card>
      <div className="columns">
        <Denials of={figures.denials} />
        <div className="stack">
          <Waiting />
          <Health chains={figures.chains} />
        </div>
      </div>
    </>
  );
  return (
    <Page title="Overview" tools={<Choice label="Period" options={PERIODS} value={period} onChange={setPeriod} />}>
      <Loaded query={query}>{show}</Loaded>
    </Page>
  );
}
