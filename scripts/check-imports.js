// Checks that imports point one way: node scripts/check-imports.js [SOURCE_FOLDER]
import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join, relative, resolve, sep } from 'node:path';

/** For each folder, the others that it may import. A folder that is not listed is an error. */
const FOLDERS = {
  '.': ['base', 'graph'],
  base: [],
  graph: ['base'],
  core: ['base', 'graph'],
  workflows: ['base', 'graph', 'core'],
  platform: ['base', 'graph', 'core'],
  activities: ['base', 'graph', 'core', 'platform'],
  client: ['base', 'graph', 'core', 'platform'],
  worker: ['base', 'graph', 'core', 'platform', 'activities', 'client'],
  kits: ['base', 'graph', 'platform'],
  apps: ['base', 'graph', 'core', 'platform', 'client', 'worker', 'kits'],
  testing: ['base', 'graph', 'core', 'platform', 'activities', 'client', 'worker'],
};

/** Folders whose code runs in the workflow sandbox, and the only packages that each may import. */
const PACKAGES = {
  base: ['zod'],
  core: ['@temporalio/common'],
  workflows: ['@temporalio/workflow'],
};

const root = resolve(process.argv[2] ?? 'src');
const folderOf = (file) => {
  const [top, second] = relative(root, file).split(sep);
  return second === undefined ? '.' : top;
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
