import { QueryClientProvider } from "@tanstack/react-query";
import { createRoot } from "react-dom/client";
import { changeSession, queries } from "./api.js";
import { App } from "./app.js";

/** The link that `dev` prints. Elsewhere such a link could sign its reader in to a stranger's tenant. */
async function followLink(): Promise<void> {
  const key = /^#key=(.+)/.exec(location.hash)?.[1];
  if (key === undefined) return;
  history.replaceState(null, "", "#/");
  if (["127.0.0.1", "localhost", "[::1]"].includes(location.hostname))
    await changeSession(decodeURIComponent(key)).catch((): void => undefined);
}

addEventListener("hashchange", (): void => void followLink());
await followLink();
createRoot(document.getElementById("root") as HTMLElement).render(
  <QueryClientProvider client={queries}>
    <App />
  </QueryClientProvider>,
);
