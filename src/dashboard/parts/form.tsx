// Forms and buttons that ask the daemon. Inputs keep their own state, so a refusal loses nothing that was typed.
import {
  createContext,
  use,
  useId,
  useState,
  type MouseEvent,
  type ReactElement,
  type ReactNode,
  type SubmitEvent,
} from "react";
import { FieldError } from "../../error.js";
import { ApiError } from "../../sdk/errors.js";
import { describeError, refreshAfterChange } from "../api.js";
import { Problem } from "./loaded.js";

interface Fault {
  /** The name of the input, if it is about one. */
  readonly name: string | undefined;
  readonly text: string;
}

const FaultContext = createContext<Fault | undefined>(undefined);

/** The daemon names a field by its path, such as `rules[0].config.addresses[2]`. The innermost part that is an input has it. */
function faultOf(error: unknown, form: HTMLFormElement): Fault {
  const field = error instanceof FieldError ? error.field : error instanceof ApiError ? error.problem.field : undefined;
  const parts = field?.replace(/"(?:[^"\\]|\\.)*"/g, "").split(/[.[\] ]/) ?? [];
  const name = parts.findLast((part: string): boolean => part !== "" && form.elements.namedItem(part) !== null);
  const text = describeError(error);
  return { name, text: name === undefined ? text : text.replace(`${String(field)}: `, "") };
}

export class Values {
  constructor(
    private readonly data: FormData,
    /** The `value` of the button that was pressed. */
    readonly button: string,
  ) {}

  text(name: string): string {
    return (this.data.get(name) as string | null)?.trim() ?? "";
  }

  /** Undefined if it is blank. */
  optional(name: string): string | undefined {
    return this.text(name) || undefined;
  }

  /** Split at spaces, commas, semicolons and line ends. */
  list(name: string): string[] {
    return this.text(name)
      .split(/[\s,;]+/)
      .filter(Boolean);
  }

  /** The values of the boxes that are ticked. */
  ticked(name: string): string[] {
    return this.data.getAll(name) as string[];
  }

  file(name: string): File | undefined {
    const file = this.data.get(name);
    return file instanceof File && file.name !== "" ? file : undefined;
  }
}

interface FormProps {
  readonly label: string;
  /** It may give something to show once it is done. */
  readonly submit: (values: Values) => Promise<ReactNode> | undefined;
  /** Whether to empty it once it is done. */
  readonly clears?: boolean;
  readonly className?: string;
  readonly children: ReactNode;
}

export function Form({ label, submit, clears = false, className = "", children }: FormProps): ReactElement {
  const [fault, setFault] = useState<Fault>();
  const [result, setResult] = useState<ReactNode>();
  const [isBusy, setBusy] = useState(false);
  const send = async (event: SubmitEvent<HTMLFormElement>): Promise<void> => {
    event.preventDefault();
    if (isBusy) return;
    const form = event.currentTarget;
    const button = (event.nativeEvent.submitter as HTMLButtonElement | null)?.value ?? "";
    setBusy(true);
    setFault(undefined);
    setResult(undefined);
    try {
      setResult(await submit(new Values(new FormData(form), button)));
      if (clears) form.reset();
      await refreshAfterChange();
    } catch (error: unknown) {
      const found = faultOf(error, form);
      setFault(found);
      if (found.name !== undefined) form.querySelector<HTMLElement>(`[name="${found.name}"]`)?.focus();
    } finally {
      setBusy(false);
    }
  };
  return (
    <form
      aria-label={label}
      aria-busy={isBusy}
      className={className}
      noValidate
      onSubmit={(event: SubmitEvent<HTMLFormElement>): void => void send(event)}
    >
      <FaultContext value={fault}>{children}</FaultContext>
      {fault !== undefined && fault.name === undefined && <Problem>{fault.text}</Problem>}
      <div className="done" role="status">
        {result}
      </div>
    </form>
  );
}

interface FieldProps {
  readonly name: string;
  readonly label: string;
  readonly hint?: ReactNode;
  readonly value?: string | undefined;
  readonly placeholder?: string;
  readonly kind?: "text" | "password" | "decimal" | "lines" | "datetime-local" | "file";
  /** Makes it a menu: the text of each value. */
  readonly options?: Readonly<Record<string, string>>;
}

export function Field({ name, label, hint, value, placeholder, kind = "text", options }: FieldProps): ReactElement {
  const [id, fault] = [useId(), use(FaultContext)];
  const isWrong = fault?.name === name;
  const common = { id, name, defaultValue: value, "aria-invalid": isWrong, "aria-describedby": `${id}-about` };
  const typed = { ...common, placeholder, autoComplete: "off", autoCapitalize: "none", spellCheck: false };
  let input = (
    <input {...typed} type={kind === "decimal" ? "text" : kind} inputMode={kind === "decimal" ? kind : undefined} />
  );
  if (kind === "lines") input = <textarea {...typed} rows={3} />;
  if (options !== undefined) {
    const optionOf = ([key, text]: [string, string]): ReactElement => (
      <option key={key} value={key}>
        {text}
      </option>
    );
    input = <select {...common}>{Object.entries(options).map(optionOf)}</select>;
  }
  return (
    <div className={`field ${kind}`}>
      <label htmlFor={id}>{label}</label>
      {input}
      <div id={`${id}-about`}>
        {isWrong && <Problem>{`${label}: ${fault.text}`}</Problem>}
        {hint && <small>{hint}</small>}
      </div>
    </div>
  );
}

export function Tick(props: { name: string; value: string; isTicked: boolean; children: ReactNode }): ReactElement {
  return (
    <label className="tick">
      <input type="checkbox" name={props.name} value={props.value} defaultChecked={props.isTicked} />
      {props.children}
    </label>
  );
}

interface ActionProps {
  readonly run: () => Promise<unknown>;
  /** What a second press says, for what cannot be undone. */
  readonly confirm?: string;
  readonly tone?: "primary" | "danger";
  readonly refreshes?: boolean;
  readonly children: ReactNode;
}

export function Action({ run, confirm, tone, refreshes = true, children }: ActionProps): ReactElement {
  const [state, setState] = useState<"idle" | "armed" | "busy">("idle");
  const [fault, setFault] = useState<string>();
  const press = async (): Promise<void> => {
    if (state === "busy") return;
    setState(state === "idle" && confirm !== undefined ? "armed" : "busy");
    if (state === "idle" && confirm !== undefined) return;
    setFault(undefined);
    try {
      await run();
      if (refreshes) await refreshAfterChange();
    } catch (error: unknown) {
      setFault(describeError(error));
    } finally {
      setState("idle");
    }
  };
  return (
    <>
      <button
        type="button"
        className={state === "armed" ? "danger" : tone}
        aria-busy={state === "busy"}
        // The second half of a double click confirms nothing.
        onClick={({ detail }: MouseEvent): void => void (detail > 1 ? undefined : press())}
        onBlur={(): void => setState(state === "armed" ? "idle" : state)}
      >
        {state === "armed" ? confirm : children}
      </button>
      {fault !== undefined && <Problem>{fault}</Problem>}
    </>
  );
}

export function Secret({ of, what }: { of: string; what: string }): ReactElement {
  return (
    <div className="secret">
      <p>Copy the {what} now. It is shown this once.</p>
      <code>{of}</code>
    </div>
  );
}
