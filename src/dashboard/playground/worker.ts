// Off the page's thread, where a slow policy holds up no typing, and where generated code is allowed to run.
import type { Draft, Language } from "./drafts.js";
import { tryDraft } from "./trial.js";

addEventListener("message", ({ data: [language, draft] }: MessageEvent<[Language, Draft]>): void =>
  postMessage(tryDraft(language, draft)),
);
