// Checks that imports point one way: node scripts/check-imports.js [SOURCE_FOLDER]
import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join, relative, resolve, sep } from 'node:path';

const BASE = ['errors', 'graph', 'values'];
const STEPS = [...BASE, 'workflows/steps'];
const CONTRACT = [...STEPS, 'workflows/protocol'];
const SERVED = [...CONTRACT, 'storage', 'connection', 'encryption'];

/** For each folder, the others that it may import. A folder that is not listed is an error. */
const FOLDERS = {
  '.': [...BASE, 'context'],
  context: BASE,
  compose: ['errors', 'graph', 'agents'],
  sparql: ['errors', 'graph', 'agents'],
  agents: ['errors', 'graph', 'context', 'dev-server'],
  documents: ['errors', 'graph', 'agents'],
  middleware: [...BASE, 'context', 'storage'],
  errors: [],
  graph: ['errors'],
  values: ['errors', 'graph'],
  'workflows/steps': BASE,
  'workflows/protocol': STEPS,
  workflows: CONTRACT,
  encryption: ['errors'],
  storage: [...BASE, 'encryption', 'dev-server'],
  telemetry: CONTRACT,
  'dev-server': ['errors'],
  text: ['errors'],
  connection: ['errors', 'text', 'dev-server'],
  activities: [...CONTRACT, 'encryption', 'telemetry', 'storage', 'context'],
  worker: [...SERVED, 'activities', 'client', 'middleware'],
  client: [...SERVED, 'telemetry'],
  testing: [...CONTRACT, 'activities', 'context', 'storage', 'client', 'worker', 'connection', 'dev-server'],
  http: [...SERVED, 'client', 'agents'],
  dashboard: [...BASE, 'http'],
  doctor: [...SERVED, 'dev-server', 'agents', 'client', 'worker'],
  cli: [...BASE, 'text', 'doctor', 'client', 'worker', 'documents', 'http'],
};

/** Folders whose code runs in the workflow sandbox, and the only packages that each may import. */
const PACKAGES = {
  errors: [],
  graph: ['zod'],
  values: [],
  'workflows/steps': [],
  'workflows/protocol': ['@temporalio/common'],
  workflows: ['@temporalio/workflow'],
};

const root = resolve(process.argv[2] ?? 'src');
const folderOf = (file) => {
  const [top, second, ...rest] = relative(root, file).split(sep);
  if (second === undefined) return '.';
  return rest.length > 0 && `${top}/${second}` in FOLDERS ? `${top}/${second}` : top;
};

const problems = [];
const files = readdirSync(root, { recursive: true }).filter((name) => /\.tsx?$/.test(name));
for (const name of files) {
  const file = join(root, name);
  const folder = folderOf(file);
  if (!(folder in FOLDERS)) problems.push(`${name}: add "${folder}" to the list of folders`);
  const code = readFileSync(file, 'utf8').replace(/^\s*(\/\*\*|\*|\/\/).*$/gm, '');
  for (const [, target] of code.matchAll(/(?:\bfrom |^import |\bimport\()['"]([\w@./:-]+)['"](?=[;)])/gm)) {
    const other = target.startsWith('.') ? folderOf(resolve(dirname(file), target)) : undefined;
    const allowed = other
      ? other === folder || FOLDERS[folder]?.includes(other)
      : (PACKAGES[folder]?.includes(target) ?? true);
    if (!allowed) problems.push(`${name}: "${folder}" may not import ${target}`);
  }
}
console.log(problems.length > 0 ? problems.join('\n') : `Imports point one way in all ${files.length} files.`);
process.exitCode = problems.length > 0 ? 1 : 0;
