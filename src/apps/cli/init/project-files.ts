import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { MANIFEST, packageRoot } from '../../../platform/packages/own-manifest.ts';
import { TARBALL } from './own-package.ts';

export const VENDORED: string = `vendor/${TARBALL}`;

const GRAPH = 'src/graph.ts';
const AS_THEY_ARE = [GRAPH, 'src/graph.test.ts', 'input.json', 'tsconfig.json', 'README.md', 'Dockerfile'];

/** The text files of a new project, by their paths. */
export function projectFiles(folderName: string): Record<string, string> {
  const read = (...path: string[]): string => readFileSync(join(packageRoot('perdure init'), ...path), 'utf8');
  return {
    'package.json': `${JSON.stringify(manifestFor(folderName), null, 2)}\n`,
    ...Object.fromEntries(AS_THEY_ARE.map((path) => [path, read('template', path)])),
    // npm leaves a .gitignore out of a package.
    '.gitignore': read('template', 'gitignore'),
    '.dockerignore': read('.dockerignore'),
    'docker-compose.yml': read('docker-compose.yml').replace(/(?<=&graphs ).*/, GRAPH),
  };
}

function manifestFor(folderName: string): object {
  const name = folderName
    .toLowerCase()
    .match(/[a-z0-9]+/g)
    ?.join('-');
  const known = { ...MANIFEST.dependencies, ...MANIFEST.devDependencies };
  const versions = (...names: string[]): object => Object.fromEntries(names.map((one) => [one, known[one]]));
  return {
    // A project with its dependency's name would import itself.
    name: name && name !== 'perdure' ? name : 'perdure-project',
    private: true,
    type: 'module',
    engines: MANIFEST.engines,
    scripts: {
      start: `perdure run ${GRAPH} --input @input.json`,
      dev: `perdure dev ${GRAPH}`,
      doctor: `perdure doctor ${GRAPH}`,
      test: 'jiti src/graph.test.ts',
      typecheck: 'tsc',
    },
    // The Compose file keeps blobs in S3, and the store in PostgreSQL.
    dependencies: { ...versions('@aws-sdk/client-s3'), perdure: `file:${VENDORED}`, ...versions('pg', 'zod') },
    devDependencies: versions('@types/node', 'jiti', 'typescript'),
  };
}
