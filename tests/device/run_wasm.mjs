// Usage: node run_wasm.mjs PACKAGE_FOLDER < {"files": {path: text}, "code": text}
import { readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { pathToFileURL } from "node:url";

const folder = process.argv[2];
const { loadMicroPython } = await import(pathToFileURL(join(folder, "micropython.mjs")));
const micropython = await loadMicroPython({ url: join(folder, "micropython-ulab.wasm") });
const { files, code } = JSON.parse(readFileSync(0, "utf8"));
for (const [path, text] of Object.entries(files)) {
  micropython.FS.mkdirTree(dirname(`/${path}`));
  micropython.FS.writeFile(`/${path}`, text);
}
micropython.runPython(code);
