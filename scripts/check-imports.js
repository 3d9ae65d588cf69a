// Checks that imports point one way, and that the sandbox gets nothing of Node's: node scripts/check-imports.js [FOLDER]
import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join, relative, resolve, sep } from 'node:path';
import { build } from 'esbuild';

/** For each folder, the others that it may import, for types too. A folder that is not listed is an error. */
const FOLDERS = {
  // The package's main entry point.
  '.': ['base', 'graph'],
  // Errors, stored values, durations and option checks.
  base: [],
  // What users write: the builder, state, checks, the plan and diagrams.
  graph: ['base'],
  // Pure: the machine, its entries, the protocol, and the views that are made from them.
  core: ['base', 'graph'],
  // The interpreter and the thread.
  workflows: ['base', 'graph', 'core'],
  // Processes, the project folder, optional peers, the connection, storage, encryption, telemetry, the embedded server.
  platform: ['base', 'graph', 'core'],
  // Runs users' code.
  activities: ['base', 'graph', 'core', 'platform'],
  // Runs, threads, schedules, history, events and cleanup.
  client: ['base', 'graph', 'core', 'platform'],
  // `createWorker`.
  worker: ['base', 'graph', 'core', 'platform', 'activities', 'client'],
  // Agents, compose, middleware, documents, SPARQL and LangChain, which may import each other.
  kits: ['base', 'graph', 'platform'],
  // The command, the HTTP API and the dashboard.
  apps: ['base', 'graph', 'core', 'platform', 'client', 'worker', 'kits'],
  // The test environment, `runNode` and the scripted model.
  testing: ['base', 'graph', 'core', 'platform', 'activities', 'client', 'worker'],
};

/** For a folder that may import only one file of another, that file. */
const DOORS = { apps: { client: 'client/internal.ts' } };

/** What the workflow bundle is made from, and the only packages that may be loaded from there, by any route. */
const SANDBOX = /^(workflows\/|core\/protocol\/failure-converter\.ts$)/;
const SANDBOX_PACKAGES = ['@temporalio/workflow', '@temporalio/common'];

const root = resolve(process.argv[2] ?? 'src');
const files = readdirSync(root, { recursive: true })
  .filter((name) => /\.tsx?$/.test(name))
  .map((name) => name.replaceAll(sep, '/'));
const problems = [...files.flatMap(wrongDirections), ...(await sandboxLeaks())];
console.log(problems.length > 0 ? problems.join('\n') : `The imports of all ${files.length} files are in order.`);
process.exitCode = problems.length > 0 ? 1 : 0;

function folderOf(file) {
  const [top, second] = relative(root, file).split(sep);
  return second === undefined ? '.' : top;
}

/** It reads the text, since a compiler drops the imports of types. */
function wrongDirections(name) {
  const file = join(root, name);
  const folder = folderOf(file);
  if (!Object.hasOwn(FOLDERS, folder)) return [`${name}: add "${folder}" to the folders in scripts/check-imports.js`];
  const code = readFileSync(file, 'utf8').replace(/^\s*(\/\*\*|\*|\/\/).*$/gm, '');
  return [...code.matchAll(/(?:\bfrom|\bimport\(?)\s*['"](\.[\w./-]+)['"]/g)].flatMap(([, target]) => {
    const imported = resolve(dirname(file), target);
    if (imported === resolve(root, '../package.json')) return [];
    const other = folderOf(imported);
    if (![folder, ...FOLDERS[folder]].includes(other)) return `${name}: "${folder}" may not import ${target}`;
    const door = DOORS[folder]?.[other];
    return door && imported !== join(root, door) ? `${name}: import ${door} in place of ${target}` : [];
  });
}

/** Follows what is loaded at run time, as a bundler does, and names the chain of files that leads to each leak. */
async function sandboxLeaks() {
  const entryPoints = files.filter((name) => SANDBOX.test(name));
  const { metafile } = await build({
    absWorkingDir: root,
    entryPoints: entryPoints.map((name) => `./${name}`),
    bundle: true,
    packages: 'external',
    platform: 'node',
    format: 'esm',
    tsconfigRaw: { compilerOptions: { verbatimModuleSyntax: true } },
    metafile: true,
    write: false,
    outdir: 'unwritten',
  });
  const leaks = [];
  const chains = new Map(entryPoints.map((name) => [name, name]));
  // The loop also visits the files that it adds.
  for (const [name, chain] of chains) {
    for (const { path, external } of metafile.inputs[name].imports) {
      if (!external && !chains.has(path)) chains.set(path, `${chain} → ${path}`);
      if (external && !SANDBOX_PACKAGES.includes(path)) leaks.push(`${chain}: the sandbox may not load ${path}`);
    }
  }
  return leaks;
}
