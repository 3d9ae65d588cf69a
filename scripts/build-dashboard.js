// Bundles the dashboard, so that it loads nothing from outside. The script ends with its libraries' licences.
import { appendFileSync, copyFileSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';

export async function buildDashboard(root) {
  const [source, outdir] = [join(root, 'src', 'apps', 'dashboard'), join(root, 'dist', 'dashboard')];
  const { metafile } = await build({
    absWorkingDir: root,
    entryPoints: ['main.tsx', 'styles/dashboard.css'].map((file) => ({ in: join(source, file), out: 'dashboard' })),
    outdir,
    bundle: true,
    minify: true,
    format: 'esm',
    target: 'es2022',
    legalComments: 'none',
    metafile: true,
  });
  for (const file of ['index.html', 'icon.svg']) copyFileSync(join(source, file), join(outdir, file));

  const bundled = Object.keys(metafile.inputs).flatMap(
    (path) => /.*node_modules\/((?:@[^/]+\/)?[^/]+)/.exec(path)?.[1] ?? [],
  );
  const read = (name, file) => readFileSync(join(root, 'node_modules', name, file), 'utf8');
  // A package may come with its dependencies bundled into it already, as dagre does.
  const names = new Set(bundled);
  for (const name of names) for (const own in JSON.parse(read(name, 'package.json')).dependencies) names.add(own);
  const notices = [...names].sort().map((name) => `\n/*! ${name}\n\n${read(name, 'LICENSE').trim()}\n*/\n`);
  appendFileSync(join(outdir, 'dashboard.js'), notices.join(''));
}
