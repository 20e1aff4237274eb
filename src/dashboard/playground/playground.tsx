import { useEffect, useRef, useState, type ReactElement } from "react";
import { Constraints } from "../parts/constraints.js";
import { Action } from "../parts/form.js";
import { Card, Choice, Facts, Page } from "../parts/layout.js";
import { Problem } from "../parts/loaded.js";
import { Badge } from "../parts/values.js";
import { keepDrafts, loadDrafts, SAMPLES, type Draft, type Drafts, type Language } from "./drafts.js";
import { Editor } from "./editor.js";
import type { Trial } from "./trial.js";

/** The build puts the file's name here. */
declare const WORKER_FILE: string;

const LANGUAGES: Readonly<Record<Language, string>> = { template: "Template", rego: "Rego" };
const PAUSE_MS = 80;

/** The latest that the worker has made. Null if the worker failed. */
function useTrial(language: Language, draft: Draft): Trial | null | undefined {
  const [trial, setTrial] = useState<Trial | null>();
  const worker = useRef<Worker>(null);
  useEffect((): (() => void) => {
    const started = (worker.current = new Worker(new URL(WORKER_FILE, import.meta.url)));
    started.onmessage = ({ data }: MessageEvent<Trial>): void => setTrial(data);
    started.onerror = (): void => setTrial(null);
    return (): void => started.terminate();
  }, []);
  useEffect((): (() => void) => {
    const timer = setTimeout((): void => worker.current?.postMessage([language, draft]), PAUSE_MS);
    return (): void => clearTimeout(timer);
  }, [language, draft]);
  return trial;
}

function Result({ of }: { of: Trial | null | undefined }): ReactElement {
  const { templateId, decision, warnings = [] } = of ?? {};
  return (
    <Card title="Decision" tools={<span role="status">{decision && <Badge of={decision.outcome} />}</span>}>
      {of === null && <Problem>The evaluator failed. Reload the page to start it again.</Problem>}
      {templateId !== undefined && <Facts of={{ "Template ID": <code>{templateId}</code> }} />}
      {warnings.map((warning: string): ReactElement => (
        <pre key={warning} className="notice">
          {warning}
        </pre>
      ))}
      {decision && <Constraints of={decision.constraints} reasons={decision.reasons} />}
      {of === undefined && (
        <p className="quiet" aria-busy="true">
          Loading…
        </p>
      )}
      {of && !decision && <p className="quiet">Mend the error to see a decision.</p>}
    </Card>
  );
}

export default function Playground(): ReactElement {
  const [drafts, setDrafts] = useState(loadDrafts);
  const [resets, setResets] = useState(0);
  const { language } = drafts;
  const draft = drafts[language];
  const trial = useTrial(language, draft);
  useEffect((): void => keepDrafts(drafts), [drafts]);

  const change = (changes: Partial<Draft>): void =>
    setDrafts((before: Drafts): Drafts => ({ ...before, [language]: { ...before[language], ...changes } }));
  const reset = (): Promise<void> => {
    change(SAMPLES[language]);
    setResets(resets + 1);
    return Promise.resolve();
  };
  const editorOf = (part: keyof Draft, label: string): ReactElement => (
    <Editor
      key={`${language} ${resets}`}
      label={label}
      syntax={part === "source" ? language : "json"}
      text={draft[part]}
      fault={trial?.faults[part]}
      onChange={(text: string): void => change({ [part]: text })}
    />
  );
  const choose = (chosen: Language): void => setDrafts({ ...drafts, language: chosen });
  return (
    <Page
      title="Playground"
      lead="It runs in this browser, and sends nothing. Sources are not fetched, so every field comes from the evidence here."
      tools={<Choice label="Language" options={LANGUAGES} value={language} onChange={choose} />}
    >
      <div className="columns wide">
        <Card
          title="Policy"
          tools={
            <Action run={reset} confirm="Replace your text?" refreshes={false}>
              Use the sample
            </Action>
          }
        >
          {editorOf("source", "Policy")}
        </Card>
        <div className="stack">
          <Result of={trial} />
          <Card title="Intent">{editorOf("intent", "Intent")}</Card>
          <Card title="Evidence">{editorOf("evidence", "Evidence")}</Card>
        </div>
      </div>
    </Page>
  );
}
