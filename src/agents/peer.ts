import { PerdureError } from '../errors/perdure-error.ts';

/** Loads an optional peer dependency. A missing one gives the command that installs it. */
export async function loadPeer<Module>(name: string, load: () => Promise<Module>): Promise<Module> {
  try {
    return await load();
  } catch (cause) {
    if (!/MODULE_NOT_FOUND$/.test(String((cause as NodeJS.ErrnoException).code))) throw cause;
    // The AI SDK's latest major version needs Node 22.
    const older =
      name === 'ai' ? '@6' : name === '@ai-sdk/openai-compatible' ? '@2' : name.startsWith('@ai-sdk/') ? '@3' : '';
    const version = Number.parseInt(process.versions.node, 10) < 22 ? older : '';
    throw new PerdureError(
      'INVALID_CONFIGURATION',
      `This needs the package "${name}". Run: npm install ${name}${version}`,
      { cause },
    );
  }
}
