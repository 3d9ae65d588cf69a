// Installs and builds whatever is missing or out of date, so that `npm start` and `npm test` work on a fresh clone.
import { execFileSync, execSync } from 'node:child_process';
import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const root = fileURLToPath(new URL('..', import.meta.url));
const changedAt = (path) => statSync(join(root, path), { throwIfNoEntry: false })?.mtimeMs ?? 0;
// Standard output is left to the job, whose result may be piped.
const options = { cwd: root, stdio: ['ignore', 2, 2] };

if (changedAt('node_modules/.package-lock.json') < changedAt('package-lock.json')) {
  console.error('Installing dependencies…');
  execSync('npm ci --include=dev --ignore-scripts --no-audit --no-fund', options);
}
const sources = readdirSync(join(root, 'src'), { recursive: true }).map((path) => join('src', path));
if (Math.max(...sources.map(changedAt)) > changedAt('dist/workflow-bundle.js')) {
  console.error('Building…');
  execFileSync(process.execPath, [join(root, 'scripts', 'build.js')], options);
}
