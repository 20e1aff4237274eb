// A browser that is on this machine already, for the browser tests and the benchmark.
import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { chromium, type Browser } from "playwright-core";

export function launchChromium(): Promise<Browser> {
  const onPath = (process.env.PATH ?? "").split(delimiter).map((folder: string): string => join(folder, "chromium"));
  const executablePath = process.env.CHROMIUM ?? onPath.find((path: string): boolean => existsSync(path));
  if (executablePath === undefined)
    throw new Error("Chromium is not on the PATH; run `apt-get install chromium`, or set CHROMIUM to a browser's path");
  return chromium.launch({ executablePath, args: ["--disable-quic"] });
}
