import { defaultKeymap, history, historyKeymap } from "@codemirror/commands";
import { bracketMatching, syntaxHighlighting } from "@codemirror/language";
import { setDiagnostics, type Diagnostic } from "@codemirror/lint";
import { EditorView, keymap, lineNumbers, type ViewUpdate } from "@codemirror/view";
import { classHighlighter } from "@lezer/highlight";
import { useEffect, useEffectEvent, useRef, type ReactElement } from "react";
import { Problem } from "../parts/loaded.js";
import { SYNTAX } from "./syntax.js";
import type { Fault } from "./trial.js";

interface Props {
  readonly label: string;
  readonly syntax: keyof typeof SYNTAX;
  /** It starts from this, and then keeps its own text. */
  readonly text: string;
  readonly fault: Fault | undefined;
  readonly onChange: (text: string) => void;
}

/** Left to itself, Chromium would keep the colour of the replaced text in an inline style, which the page's policy forbids. */
function typeOverSelection({ inputType, data }: InputEvent, editor: EditorView): boolean {
  if (inputType !== "insertText" || data === null || editor.state.selection.main.empty) return false;
  editor.dispatch(editor.state.replaceSelection(data), { userEvent: "input.type", scrollIntoView: true });
  return true;
}

/** Tab leaves it, so it traps no keyboard. */
export function Editor({ label, syntax, text, fault, onChange }: Props): ReactElement {
  const [parent, view] = [useRef<HTMLDivElement>(null), useRef<EditorView>(null)];
  const onUpdate = useEffectEvent(({ docChanged, state }: ViewUpdate): void => {
    if (docChanged) onChange(state.doc.toString());
  });
  useEffect((): (() => void) => {
    const editor = new EditorView({
      parent: parent.current as HTMLElement,
      doc: text,
      extensions: [
        EditorView.cspNonce.of(document.querySelector<HTMLElement>("link[nonce]")?.nonce ?? ""),
        EditorView.contentAttributes.of({ "aria-label": label }),
        EditorView.lineWrapping,
        EditorView.updateListener.of(onUpdate),
        EditorView.domEventHandlers({ beforeinput: typeOverSelection }),
        lineNumbers(),
        history(),
        bracketMatching(),
        keymap.of([...defaultKeymap, ...historyKeymap]),
        SYNTAX[syntax],
        syntaxHighlighting(classHighlighter),
      ],
    });
    view.current = editor;
    return (): void => editor.destroy();
  }, []);
  useEffect((): void => {
    const editor = view.current as EditorView;
    const { length } = editor.state.doc;
    const { span, message = "" } = fault ?? {};
    // An empty span, as at the end of the text, would show nothing.
    const [from, to] = [Math.min(span?.start ?? 0, Math.max(0, length - 1)), Math.min(span?.end ?? 0, length)];
    const marks: Diagnostic[] =
      span === undefined ? [] : [{ from: from < to ? from : Math.max(0, to - 1), to, severity: "error", message }];
    editor.dispatch(setDiagnostics(editor.state, marks));
  }, [fault]);
  return (
    <>
      <div ref={parent} className="editor" />
      {fault !== undefined && <Problem>{fault.message}</Problem>}
    </>
  );
}
