import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { PerdureError } from '../../base/errors/perdure-error.ts';

/** The AI SDK's packages, with their major versions in SDK 6 and in SDK 7. The two sets do not mix. */
const SDK_MAJORS = new Map([
  ['ai', [6, 7]],
  ['@ai-sdk/openai', [3, 4]],
  ['@ai-sdk/anthropic', [3, 4]],
  ['@ai-sdk/openai-compatible', [2, 3]],
]);

/** Loads an optional peer dependency. A missing one gives the command that installs it. */
export async function loadPeer<Module>(name: string, load: () => Promise<Module>): Promise<Module> {
  try {
    return await load();
  } catch (cause) {
    if (!/MODULE_NOT_FOUND$/.test(String((cause as NodeJS.ErrnoException).code))) throw cause;
    const command = installCommand(name, installedVersion, process.versions.node);
    throw new PerdureError('INVALID_CONFIGURATION', `This needs the package "${name}". Run: ${command}`, { cause });
  }
}

/** For a part of the AI SDK, the version that goes with the parts that are there, and `ai` too if that is missing. */
export function installCommand(name: string, versionOf: (name: string) => string | undefined, node: string): string {
  if (!SDK_MAJORS.has(name)) return `npm install ${name}`;
  const present = [...SDK_MAJORS]
    .map(([part, majors]) => majors.indexOf(Number.parseInt(versionOf(part) ?? '', 10)))
    .find((place) => place !== -1);
  // SDK 7 needs Node 22.
  const place = present ?? (Number.parseInt(node, 10) < 22 ? 0 : 1);
  const missing = name === 'ai' || versionOf('ai') ? [name] : ['ai', name];
  return `npm install ${missing.map((part) => `${part}@${SDK_MAJORS.get(part)?.[place]}`).join(' ')}`;
}

/** By its folder, since a package need not export its manifest. */
export function installedVersion(name: string): string | undefined {
  const require = createRequire(import.meta.url);
  const file = (require.resolve.paths(name) ?? []).map((folder) => join(folder, name, 'package.json')).find(existsSync);
  return file && (require(file) as { version: string }).version;
}
