import { useQuery } from "@tanstack/react-query";
import { useState, type ReactElement } from "react";
import { Link, useParams } from "wouter";
import type { ApprovalEntry, AttestationState, LoggedDecision } from "../../sdk/index.js";
import { api, saveFile } from "../api.js";
import { CallDetails, CallSummary } from "../parts/call.js";
import { Constraints } from "../parts/constraints.js";
import { EffectFacts } from "../parts/effects.js";
import { Action } from "../parts/form.js";
import { Card, Facts, Page } from "../parts/layout.js";
import { Loaded } from "../parts/loaded.js";
import { Address, Badge, Quoted, Time } from "../parts/values.js";

const STATES: Readonly<Record<AttestationState, string>> = {
  outstanding: "It is signed, and no confirmed block has used it yet.",
  spent: "It was used.",
  cancelled: "It was cancelled before it was used.",
  expired: "It was never used, and can be no longer.",
};

function Review({ id }: { id: string }): ReactElement {
  const { data } = useQuery({ queryKey: ["approval", id], queryFn: (): Promise<ApprovalEntry> => api.getApproval(id) });
  return (
    <>
      It went to <Link href="/approvals">review</Link>. {data && <Badge of={data.status} />}{" "}
      {data?.result && <Link href={`/decisions/${data.result.id}`}>The decision that followed</Link>}
    </>
  );
}

function OnChain({
  of: { attestation, state, transaction, decision, approvalId },
}: {
  of: LoggedDecision;
}): ReactElement {
  const signerOf = ({ signer }: { signer: string }): ReactElement => (
    <p key={signer}>
      <Address of={signer} />
    </p>
  );
  return (
    <Card title="On chain">
      {attestation === null || state === null ? (
        <p className="quiet">
          Nothing was signed. {decision === "review" && approvalId !== null && <Review id={approvalId} />}
        </p>
      ) : (
        <Facts
          of={{
            State: (
              <>
                <Badge of={state} /> {STATES[state]}
              </>
            ),
            Transaction: transaction !== null && <code>{transaction}</code>,
            Expiry: <Time of={attestation.expiry} />,
            "Signed by": attestation.signatures.map(signerOf),
            Nonce: <code>{attestation.nonce}</code>,
          }}
        />
      )}
    </Card>
  );
}

function Receipt({ id }: { id: string }): ReactElement {
  const [text, setText] = useState<string>();
  const download = async (): Promise<void> => {
    saveFile(`${id}.json`, new Blob([await api.getReceipt(id)]));
  };
  const toggle = async (): Promise<void> => {
    setText(text === undefined ? await api.getReceipt(id) : undefined);
  };
  return (
    <Card title="Receipt">
      <p className="quiet">
        It holds the policy and all its inputs. Anyone who has it can make this decision again with{" "}
        <code className="whole">policy-engine verify</code>.
      </p>
      <div className="tools">
        <Action run={download} refreshes={false}>
          Download the receipt
        </Action>
        <Action run={toggle} refreshes={false}>
          {text === undefined ? "Show it" : "Hide it"}
        </Action>
      </div>
      {text !== undefined && <pre>{text}</pre>}
    </Card>
  );
}

function detailsOf(decision: LoggedDecision): ReactElement {
  const { id, time, requester, clientName, templateName, templateId, mandateId, approvalId, evidenceHash } = decision;
  return (
    <>
      <Card title={<CallSummary of={decision} />} tools={<Badge of={decision.decision} />}>
        <Facts
          of={{
            Decided: <Time of={time} />,
            "Asked by": <Quoted of={requester} />,
            For: clientName !== null && <Quoted of={clientName} />,
            Policy: (
              <>
                {templateName} <code className="quiet">{templateId}</code>
              </>
            ),
            Mandate: mandateId !== null && <code>{mandateId}</code>,
            Approval:
              approvalId !== null &&
              decision.decision === "pass" &&
              "A person waived the constraints that are marked review.",
          }}
        />
      </Card>
      <div className="columns">
        <div className="stack">
          <Card title="Constraints">
            <Constraints of={decision.constraints} reasons={decision.reasons} />
          </Card>
          {evidenceHash !== null && <Receipt id={id} />}
        </div>
        <div className="stack">
          <Card title="Call">
            <EffectFacts of={decision} />
            <CallDetails of={decision} />
          </Card>
          <OnChain of={decision} />
        </div>
      </div>
    </>
  );
}

export function DecisionPage(): ReactElement {
  const { id } = useParams<{ id: string }>();
  const query = useQuery({ queryKey: ["decision", id], queryFn: (): Promise<LoggedDecision> => api.getDecision(id) });
  return (
    <Page title="Decision" lead={<code>{id}</code>} tools={<Link href="/decisions">All decisions</Link>}>
      <Loaded query={query}>{detailsOf}</Loaded>
    </Page>
  );
}
