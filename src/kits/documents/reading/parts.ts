import { z } from 'zod';
import { askReader } from './ask-reader.ts';
import type { NamedFile } from './load-file.ts';
import type { Page } from './page.ts';
import type { Content, OcrSettings, Recognized } from './reader/protocol.ts';
import type { OcrOptions } from './reading-options.ts';

/** All that reading one page needs, and nothing of the other pages. Runs store it. */
type Part = { format: 1; name: string; content: Content };

export const partSchema: z.ZodType<Part> = z.object({
  format: z.literal(1),
  name: z.string(),
  content: z.union([z.string(), z.instanceof(Uint8Array)]),
});

type Options = OcrOptions & { signal?: AbortSignal };

/** One part for each page. The parts of an encrypted file need no password. */
export async function splitFile({ name, bytes }: NamedFile, options: Options & { password?: string }): Promise<Part[]> {
  const request = { job: 'split', bytes, password: options.password, settings: settingsOf(options) } as const;
  const contents = await askReader<Content[]>(request, name, { signal: options.signal });
  return contents.map((content) => ({ format: 1, name, content }));
}

export async function readPart(page: number, { name, content }: Part, options: Options): Promise<Page> {
  if (typeof content === 'string') return { page, text: content, method: 'text' };
  const { engine, signal } = options;
  const request = { job: 'recognize', bytes: content, settings: settingsOf(options) } as const;
  const own = typeof engine === 'object' ? engine : undefined;
  const { text, ...remarks } = await askReader<Recognized>(request, name, { signal, engine: own });
  return { page, text, method: 'ocr', ...remarks };
}

function settingsOf({ engine = 'tesseract.js', languages }: OcrOptions): OcrSettings {
  return { engine: typeof engine === 'string' ? engine : 'own', languages };
}
