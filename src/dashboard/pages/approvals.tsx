import { useQuery } from "@tanstack/react-query";
import { useEffect, useRef, useState, type ReactElement, type ReactNode } from "react";
import { Link } from "wouter";
import { callAsked } from "../../api/call-asked.js";
import { isSameOwner } from "../../api/owners.js";
import type { ConstraintResult } from "../../policy/decision.js";
import type { ApprovalEntry, Page as Slice, PageOptions, WalletInfo, WalletRequest } from "../../sdk/index.js";
import { api } from "../api.js";
import { browserWallet } from "../browser-wallet.js";
import { useIdentity, useRole } from "../identity.js";
import { CallDetails, CallSummary } from "../parts/call.js";
import { Constraints } from "../parts/constraints.js";
import { EffectFacts } from "../parts/effects.js";
import { Field, Form, type Values } from "../parts/form.js";
import { Card, Empty, Facts, Fold, Page, Row, Table } from "../parts/layout.js";
import { Listed, usePages, type Pages } from "../parts/loaded.js";
import { RuleReasons } from "../parts/rule-reasons.js";
import { Address, Badge, Quoted, Short, Time } from "../parts/values.js";
import { Limits, useBalance } from "../parts/wallet.js";

export function usePending(): Pages<ApprovalEntry> {
  return usePages(["approvals", "pending"], (page: PageOptions): Promise<Slice<ApprovalEntry>> =>
    api.listApprovals({ status: "pending", ...page }),
  );
}

const SETTLE_MS = 700;

/** False for a moment after `place` changes. An entry that has just slid under a finger must not take the press. */
function useSettled(place: string): boolean {
  const [settledAt, setSettledAt] = useState<string>();
  useEffect((): (() => void) => {
    const timer = setTimeout((): void => setSettledAt(place), SETTLE_MS);
    return (): void => clearTimeout(timer);
  }, [place]);
  return settledAt === place;
}

interface Place {
  readonly of: ApprovalEntry;
  /** It changes when what is above this entry does. */
  readonly above: string;
  readonly onRefused: (entry: ApprovalEntry) => void;
}

function Verdict({ of: { id, request, toSign }, above, onRefused }: Place): ReactElement {
  const isSettled = useSettled(above);
  const [{ key }, reviews] = [useIdentity(), useRole("admin", "approver")];
  if (!reviews) return <p className="quiet">It waits for an approver.</p>;
  if (isSameOwner(key.owner, request.requester))
    return <p className="quiet">You asked for this, so someone else decides it.</p>;
  const decide = async (values: Values): Promise<undefined> => {
    if (values.button === "approve" && !isSettled)
      throw new Error("the list has just moved; check this entry, and press again");
    // A note is one line, and is typed in a box of several so that Enter approves nothing.
    const note = values.optional("note")?.replace(/\s+/g, " ");
    if (values.button !== "approve") return void (await api.deny(id, note));
    const entry = await api.approve(id, note, toSign === null ? undefined : await browserWallet(request.call.chainId));
    if (entry.status === "refused") onRefused(entry);
  };
  return (
    <Form label="Decide" submit={decide}>
      <Field name="note" label="Note" kind="lines" placeholder="Optional. It is kept with the entry." />
      <div className="tools verdict">
        <button className="primary" value="approve" aria-disabled={!isSettled}>
          {toSign === null ? "Approve" : "Sign and approve"}
        </button>
        <button value="deny">Deny</button>
      </div>
    </Form>
  );
}

/** Approving waives neither a freeze nor a limit, so both are shown first. */
function Standing({ of: { walletId, call } }: { of: WalletRequest }): ReactElement {
  const wallet = useQuery({
    queryKey: ["wallet", walletId],
    queryFn: (): Promise<WalletInfo> => api.getWallet(walletId),
  });
  const balance = useBalance(walletId, call.chainId).data;
  return (
    <>
      {wallet.data?.frozen === true && (
        <p className="notice">The wallet is frozen. If you approve now, the request is refused.</p>
      )}
      {balance && <Limits of={balance} />}
    </>
  );
}

function Entry(place: Place): ReactElement {
  const entry = place.of;
  const { request, walletRequest, expiresAt } = entry;
  const { movement, clientName } = request;
  const call = callAsked(request);
  const asked = request.constraints.filter(({ status }: ConstraintResult): boolean => status === "review");
  // Whatever the title does not spell out in full stays in view.
  const isPlain =
    movement?.kind === "native" || (movement?.kind === "transfer" && call.value === "0" && call.to === movement.asset);
  const from = clientName === null ? <Address of={call.client} /> : <Quoted of={clientName} />;
  return (
    <Card title={<CallSummary of={request} />}>
      <div className="columns">
        <div className="stack">
          <Facts
            of={{
              [walletRequest === null ? "Contract" : "Wallet"]:
                walletRequest === null ? (
                  from
                ) : (
                  <Link href={`/wallets/${encodeURIComponent(walletRequest.walletId)}`}>{from}</Link>
                ),
              "Asked by": (
                <>
                  <Quoted of={request.requester} />, <Time of={request.time} />
                </>
              ),
              Token: isPlain && movement.kind === "transfer" && <Address of={movement.asset} />,
              Chain: isPlain && call.chainId,
              Why:
                walletRequest === null ? <Constraints of={asked} reasons={[]} /> : <RuleReasons of={walletRequest} />,
              "Take care": typeof walletRequest?.problem === "string" && <Quoted of={walletRequest.problem} />,
              "Decide by": <Time of={expiresAt} />,
            }}
          />
          <EffectFacts of={request} />
          {isPlain ? (
            <Fold title="The whole call">
              <CallDetails of={request} />
            </Fold>
          ) : (
            <CallDetails of={request} />
          )}
        </div>
        <div className="stack">
          <Verdict {...place} />
          {walletRequest !== null && <Standing of={walletRequest} />}
        </div>
      </div>
    </Card>
  );
}

function outcomeOf({ status, result, walletRequest }: ApprovalEntry): ReactNode {
  if (result === null) return null;
  if (status === "refused")
    return walletRequest === null ? <Quoted of={result.reasons.join("; ")} /> : <RuleReasons of={walletRequest} />;
  const { transaction } = walletRequest ?? result;
  return (
    <>
      <Badge of={walletRequest?.status ?? result.state ?? "signed"} />{" "}
      {transaction !== null && <Short of={transaction} />}
      {typeof walletRequest?.problem === "string" && (
        <p>
          <Quoted of={walletRequest.problem} />
        </p>
      )}
    </>
  );
}

function rowOf(entry: ApprovalEntry): ReactElement {
  const { id, request, status, decidedBy, decidedAt, expiresAt, note } = entry;
  const cells = [
    <Time of={decidedAt ?? expiresAt} />,
    <CallSummary of={request} short />,
    <>
      <Badge of={status} />{" "}
      {decidedBy !== null && (
        <>
          {status === "refused" ? "by the policy, though approved by" : "by"} <Quoted of={decidedBy} />
        </>
      )}
    </>,
    note !== null && <Quoted of={note} />,
    outcomeOf(entry),
  ];
  return <Row key={id} cells={cells} />;
}

/** The entry has left the list, which would otherwise look as if it were paid. */
function Refusal({ of }: { of: ApprovalEntry }): ReactElement {
  const box = useRef<HTMLDivElement>(null);
  useEffect((): void => box.current?.focus(), [of]);
  return (
    <div className="notice" role="alert" tabIndex={-1} ref={box}>
      <p>
        <strong>You approved, and the policy still refused. Nothing was signed.</strong>
      </p>
      <p>
        <CallSummary of={of.request} short />
      </p>
      {outcomeOf(of)}
    </div>
  );
}

export function Approvals(): ReactElement {
  const [refused, setRefused] = useState<ApprovalEntry>();
  const cardOf = (entry: ApprovalEntry, index: number, all: readonly ApprovalEntry[]): ReactElement => (
    <Entry key={entry.id} of={entry} above={[refused?.id, index, all[index - 1]?.id].join()} onRefused={setRefused} />
  );
  const decided = usePages(
    ["approvals", "closed"],
    (page: PageOptions): Promise<Slice<ApprovalEntry>> => api.listApprovals({ status: "closed", ...page }),
    // An approver gets no event when what it approved is mined.
    3000,
  );
  const empty = (
    <div className="card">
      <Empty title="Nothing waits for review">
        A payment above a wallet's threshold waits here, as does a call that fails only a <code>review:</code>{" "}
        constraint.
      </Empty>
    </div>
  );
  return (
    <Page title="Approvals" lead="Approving judges the call again, and waives only what is shown here.">
      {refused && <Refusal of={refused} />}
      <Listed pages={usePending()} empty={empty}>
        {(items: readonly ApprovalEntry[]): ReactNode => items.map(cardOf)}
      </Listed>
      <Card title="Decided">
        <Listed
          pages={decided}
          empty={<Empty title="None yet">What was approved, denied or left to expire is listed here.</Empty>}
        >
          {(items: readonly ApprovalEntry[]): ReactElement => (
            <Table heads={["Time", "Call", "Verdict", "Note", "Result"]}>{items.map(rowOf)}</Table>
          )}
        </Listed>
      </Card>
    </Page>
  );
}
