import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { Lack } from '../reader/packages.ts';
import type { Engine } from './open-engine.ts';
import { wordsOfTsv } from './tsv.ts';

/** Reads the page as one block, which keeps a label on the same row as an amount far to its right. */
const ONE_BLOCK = '6';

const installed = new Set<string>();

export const systemTesseract: Engine = {
  repeats: true,
  languages: {
    async has(code) {
      if (installed.has(code)) return true;
      for (const line of (await tesseract(['--list-langs'])).split(/\r?\n/)) installed.add(line);
      return installed.has(code);
    },
    howToAdd: (codes) => {
      const packages = codes.map((code) => `tesseract-ocr-${code.replaceAll('_', '-')}`);
      return `Run: apt install ${packages.join(' ')} (on macOS: brew install tesseract-lang)`;
    },
  },
  async recognize({ png }, { languages }) {
    const settings = ['-l', languages.join('+'), '--psm', ONE_BLOCK, '-c', 'tessedit_create_tsv=1'];
    return wordsOfTsv(await tesseract(['stdin', 'stdout', ...settings], png));
  },
};

async function tesseract(args: string[], input?: Uint8Array): Promise<string> {
  // Pages are read side by side, one to a core, and its own threads would only spin.
  const env = { ...process.env, OMP_THREAD_LIMIT: '1' };
  const running = promisify(execFile)('tesseract', args, { env, maxBuffer: Infinity });
  // If it ends before it has read the image, its exit code says why.
  running.child.stdin?.on('error', () => {}).end(input);
  try {
    return (await running).stdout;
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'ENOENT') throw error;
    throw new Lack(
      'The program "tesseract" is not on the PATH. Run: apt install tesseract-ocr (on macOS: brew install tesseract)',
    );
  }
}
