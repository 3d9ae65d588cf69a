import { execFile, spawnSync } from 'node:child_process';
import { cp, mkdir, mkdtemp, readdir, readFile, rm, symlink, truncate, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import sharp from 'sharp';
import { afterAll, describe, expect, it } from 'vitest';
import { wordsOfTsv } from '../../../src/kits/documents/reading/engines/tsv.ts';
import type { OcrEngine } from '../../../src/kits/documents/reading/ocr-engine.ts';
import { splitFile } from '../../../src/kits/documents/reading/parts.ts';
import { type ReadDocumentOptions, readDocument } from '../../../src/kits/documents/reading/read-document.ts';
import {
  cutting,
  HELVETICA,
  lockedPdf,
  noise,
  pdfOf,
  phrase,
  SAMPLE,
  scanOf,
  streamOf,
  unmapped,
} from './reading-fixtures.ts';

const ROOT = fileURLToPath(new URL('../../..', import.meta.url));
const folder = await mkdtemp(join(tmpdir(), 'perdure-reading-'));
afterAll(() => rm(folder, { recursive: true }));

let files = 0;
/** Every name ends in `.dat`, so only the content can tell the format. */
async function save(content: Buffer | string): Promise<string> {
  const file = join(folder, `${files++}.dat`);
  await writeFile(file, content);
  return file;
}

const textOf = async (file: Buffer, options?: ReadDocumentOptions) => (await readDocument(file, options)).text;
const [dated, totalled] = [await cutting(1), await cutting(2)];
const DATE = /Invoice date: *14 March 2025/;
const TOTAL = /Total GBP +2,668\.68/;
const FRENCH = ['le reçu est dans la boîte avec une clé', 'pour vous qui êtes sur le départ'];
const french = unmapped(FRENCH.map((line, row) => phrase(20, 150 - 20 * row, line)).join('\n'));

/** Says how large each image is that it is given. */
const measuring: OcrEngine = {
  recognize: async ({ width, height }) => [
    { text: width > height ? 'wide' : 'tall', left: 0, top: 0, right: 40, bottom: 10, confidence: 99 },
  ],
};

const hasTesseract = spawnSync('tesseract', ['--version']).status === 0;
const ownTesseract: OcrEngine = {
  async recognize({ png }) {
    const env = { ...process.env, OMP_THREAD_LIMIT: '1' };
    const running = promisify(execFile)('tesseract', ['-', '-', '--psm', '6', 'tsv'], { env });
    running.child.stdin.end(png);
    return wordsOfTsv((await running).stdout).map(({ row: _row, ...word }) => word);
  },
};

describe.each<[string, ReadDocumentOptions['engine'], boolean]>([
  ['tesseract.js', undefined, true],
  ["the system's Tesseract", 'tesseract', hasTesseract],
  ["a user's engine", ownTesseract, hasTesseract],
])('%s', (_, engine, installed) => {
  it.runIf(installed)('reads an upside-down image, with each label beside its value', async () => {
    const text = await textOf(await sharp(totalled).rotate(180).png().toBuffer(), { engine });
    expect(text).toMatch(/Total ?GBP +2,668\.68/);
  });

  it.runIf(installed)('finds nothing on a blank page', async () => {
    expect((await readDocument(pdfOf(''), { engine })).pages).toEqual([{ page: 1, method: 'ocr', text: '' }]);
  });

  it.runIf(installed && engine !== ownTesseract)('says what to do about a language that it lacks', async () => {
    await expect(readDocument(dated, { engine, languages: ['eng', 'zzz'] })).rejects.toMatchObject({
      code: 'INVALID_CONFIGURATION',
      message: expect.stringMatching(/install \S+zzz/),
    });
  });
});

describe("a user's engine", () => {
  it('fails the reading with its own error, or with what is wrong with its answer', async () => {
    const error = new Error('Over quota');
    await expect(readDocument(dated, { engine: { recognize: () => Promise.reject(error) } })).rejects.toBe(error);
    const sloppy = { recognize: async () => [{ text: 'no box' }] } as unknown as OcrEngine;
    await expect(readDocument(dated, { engine: sloppy })).rejects.toThrow(
      /recognize\(\) gave is not valid: \[0\]\.left/,
    );
  });
});

describe('scans', () => {
  it('reads a tilted WebP', async () => {
    expect(await textOf(await sharp(dated).rotate(6, { background: '#eee' }).webp().toBuffer())).toMatch(DATE);
  });

  it('turns a JPEG as its camera says', async () => {
    const sideways = await sharp(dated).rotate(270).withMetadata({ orientation: 6 }).jpeg().toBuffer();
    expect(await textOf(sideways, { engine: measuring })).toBe('wide');
  });

  it.each([{ compression: 'lzw' }, { compression: 'jpeg', tile: true, bigtiff: true }] as const)(
    'cuts a TIFF with %j into its pages',
    async (options) => {
      const bytes = await sharp([dated, totalled], { join: { animated: true } })
        .tiff(options)
        .toBuffer();
      const parts = await splitFile({ name: '', bytes }, {});
      const pixels = (file: unknown, page = 0) =>
        sharp(file as Buffer, { page })
          .toFormat('png')
          .toBuffer();
      expect(parts).toHaveLength(2);
      for (const [page, { content }] of parts.entries()) {
        expect((await pixels(content)).equals(await pixels(bytes, page))).toBe(true);
      }
    },
  );

  it.each([false, true])('does not copy a PDF for each page, when its pages share resources: %s', async (shared) => {
    const bytes = scanOf(await Promise.all(Array.from({ length: 10 }, noise)), shared);
    const parts = await splitFile({ name: '', bytes }, {});
    expect(parts).toHaveLength(10);
    expect(parts.reduce((sum, { content }) => sum + content.length, 0) / bytes.length).toBeLessThan(shared ? 3 : 1.1);
  });

  it('looks past a stamp on a scan', async () => {
    const image =
      '/Subtype /Image /Width 560 /Height 210 /ColorSpace /DeviceRGB /BitsPerComponent 8 /Filter /DCTDecode';
    const pdf = pdfOf(`q 400 0 0 150 0 50 cm /I Do Q ${phrase(20, 20, 'Scanned by a phone')}`, {
      resources: HELVETICA.replace('<<', '<< /XObject << /I 5 0 R >>'),
      extra: streamOf(image, (await sharp(totalled).jpeg().toBuffer()).toString('latin1')),
    });
    expect((await readDocument(pdf)).pages).toMatchObject([{ method: 'ocr', text: expect.stringMatching(TOTAL) }]);
  });

  it('looks past a text layer of garbage, and takes columns in turn even when their lines are not level', async () => {
    const left = [
      'we went up to the top of the hill',
      'and sat down on a fallen tree',
      'for it was a long way home',
      'and the day was very warm',
    ];
    const right = [
      'then the clouds came over us',
      'so we ran back down the path',
      'with our coats on our heads',
      'and were wet all the same',
    ];
    const column = (lines: string[], x: number, y: number) => lines.map((line, row) => phrase(x, y - 16 * row, line));
    const text = await textOf(unmapped([...column(left, 15, 150), ...column(right, 215, 145)].join('\n')));
    expect(text.split(/\n */)).toEqual([...left, ...right]);
  });

  it('does not hand the grain of a nearly blank page to the engine as print', async () => {
    const [width, height] = [1_500, 1_400];
    const pixels = Uint8Array.from({ length: width * height }, (_, at) => (at < 60 ? 0 : 225 + ((at * at) % 23)));
    const greys = new Set<number>();
    const recognize: OcrEngine['recognize'] = async (image, options) => {
      for (const grey of await sharp(image.png).greyscale().raw().toBuffer()) greys.add(grey);
      return measuring.recognize(image, options);
    };
    const page = sharp(pixels, { raw: { width, height, channels: 1 } }).png({ compressionLevel: 0 });
    await textOf(await page.toBuffer(), { engine: { recognize } });
    expect(greys).toEqual(new Set([0, 255]));
  });

  it('gives no text for an image too small to hold any', async () => {
    expect(await textOf(await sharp(dated).resize(1, 1).toBuffer())).toBe('');
  });
});

describe('languages', () => {
  it.each([[undefined], [['eng', 'fra']]])('keeps the accents of French with %j', async (languages) => {
    expect((await readDocument(french, { languages })).pages).toEqual([
      { page: 1, method: 'ocr', text: FRENCH.join('\n') },
    ]);
  });

  it('says how to add a language that a page seems to be in', async () => {
    const { pages } = await readDocument(
      unmapped(phrase(20, 100, 'wir danken und bitten sie mit der karte zu zahlen')),
    );
    expect(pages[0].warnings).toEqual([
      'This page seems to be in German, so accents may be lost. Run: npm install @tesseract.js-data/deu',
    ]);
  });
});

describe('text layers', () => {
  const scattered = [
    phrase(300, 100, '12.50'),
    phrase(300, 130, 'A-7'),
    phrase(20, 130, 'Invoice'),
    phrase(20, 100, 'Total'),
  ];

  it.each([
    ['upright', ''],
    ['drawn sideways', '0 0.5 -0.5 0 200 0 cm'],
  ])('joins labels to values drawn out of order, %s', async (_, turn) => {
    const { pages } = await readDocument(await save(pdfOf([turn, ...scattered].join('\n'))));
    expect(pages).toEqual([
      { page: 1, method: 'text', text: expect.stringMatching(/^Invoice {2,}A-7\nTotal {2,}12\.50$/) },
    ]);
  });

  it('keeps columns of prose apart', async () => {
    const lines = ['we go up to the top', 'and we sit on a log', 'so it is a bit of fun', 'to be out in the sun'];
    const pdf = pdfOf(lines.map((line, i) => phrase(i < 2 ? 10 : 210, 150 - (i % 2) * 20, line)).join('\n'));
    expect(await textOf(pdf)).toBe(lines.join('\n'));
  });

  it('includes what was typed into a form', async () => {
    const pdf = pdfOf(phrase(20, 100, 'Name:'), {
      catalog: `/AcroForm << /Fields [5 0 R] /DR ${HELVETICA} >>`,
      page: '/Annots [5 0 R]',
      extra: '<< /Type /Annot /Subtype /Widget /F 4 /FT /Tx /T (n) /V (Mirela) /DA (/F 12 Tf) /Rect [80 96 200 112] >>',
    });
    expect(await textOf(pdf)).toMatch(/Name: +Mirela/);
  });

  it('opens a file with its password, and one that needs none in spite of it', async () => {
    const content = phrase(20, 100, 'Salary');
    expect(await textOf(lockedPdf(content, 'sésame'), { password: 'sésame' })).toBe('Salary');
    expect(await textOf(lockedPdf(content, ''), { password: 'sésame' })).toBe('Salary');
    await expect(textOf(lockedPdf(content, 'sésame'), { password: 'barley' })).rejects.toThrow(
      'The file is protected by a password, and the one given is wrong. Check the "password" option.',
    );
  });

  it('answers many more requests at once than there are cores, each with its own text', async () => {
    const names = Array.from({ length: 30 }, (_, index) => `Document ${index}`);
    expect(await Promise.all(names.map((name) => textOf(pdfOf(phrase(9, 99, name)))))).toEqual(names);
  });
});

describe('refusals', () => {
  async function oversized(): Promise<string> {
    const file = await save('%PDF-');
    await truncate(file, 301e6);
    return file;
  }

  async function vast(): Promise<string> {
    const jpeg = await sharp(dated).jpeg().toBuffer();
    const size = jpeg.indexOf(Buffer.from('ffc0', 'hex')) + 5;
    return save(jpeg.fill(Buffer.from('4e20', 'hex'), size, size + 4));
  }

  const tiff = () =>
    sharp([dated, totalled], { join: { animated: true } })
      .tiff()
      .toBuffer();

  it.each<[string, () => Promise<string>]>([
    ['does not exist', async () => join(folder, 'nothing.pdf')],
    ['is a directory', async () => folder],
    ['is empty', () => save('')],
    ['is not a PDF, PNG, JPEG, WebP or TIFF', () => save('Total 5.00')],
    ['is a damaged or incomplete PDF', async () => save((await readFile(SAMPLE)).subarray(0, 5_000))],
    [
      'is a damaged or incomplete PDF',
      () => save(`${pdfOf(phrase(9, 9, 'Old'))}4 0 obj\n<< /Length 90 >>\nstream\nBT`),
    ],
    ['is a damaged or incomplete PNG', () => save(dated.subarray(0, 5_000))],
    ['is a damaged or incomplete TIFF', async () => save((await tiff()).subarray(0, -3_000))],
    ['is protected by a password', () => save(lockedPdf('', 'barley'))],
    ['has 2001 pages, over the limit', () => save(pdfOf('', { pages: 2_001 }))],
    ['is 301 MB, over the limit', oversized],
    ['has an image of 20000 by 20000 pixels, over the limit', vast],
  ])('says in one line that a file %s', async (cause, make) => {
    const file = await make();
    const error: unknown = await readDocument(file).catch((thrown: unknown) => thrown);
    expect(error).toMatchObject({ name: 'PerdureError', code: 'INVALID_INPUT', retryable: false });
    expect((error as Error).message).toContain(`"${file}" ${cause}`);
    expect((error as Error).message).not.toContain('\n');
  });

  it('refuses a vast image inside a PDF or a TIFF before any page is read', async () => {
    const image = '/Subtype /Image /Width 30000 /Height 30000 /ColorSpace /DeviceGray /BitsPerComponent 1';
    const resources = '<< /XObject << /I 5 0 R >> >>';
    const inline = `BI /W 30000 /H 30000 /CS /G /BPC 1 /F /AHx ID 00> EI`;
    const pages = await tiff();
    // The last page's width and height, each one SHORT.
    for (const tag of ['0001', '0101'])
      pages.writeUInt16LE(30_000, pages.lastIndexOf(`${tag}030001000000`, undefined, 'hex') + 8);
    for (const bytes of [
      pdfOf('/I Do', { resources, extra: streamOf(image, 'x') }),
      pdfOf('/I Do', { resources, extra: streamOf('/Subtype /Form /BBox [0 0 9 9]', inline) }),
      pages,
    ]) {
      await expect(splitFile({ name: '', bytes }, {})).rejects.toThrow('30000 by 30000 pixels, over the limit');
    }
  });

  it('names an option that is wrong', async () => {
    await expect(readDocument(dated, { languages: ['../fr'] })).rejects.toThrow('"languages" must be a list of');
  });
});

describe('the calling process', () => {
  it('can abandon running and queued pages, and read on', async () => {
    const controller = new AbortController();
    const reason = new Error('No longer wanted');
    const recognize = (): Promise<never> => new Promise(() => controller.abort(reason));
    const scan = scanOf(Array(12).fill(await sharp(dated).jpeg().toBuffer({ resolveWithObject: true })));
    await expect(readDocument(scan, { engine: { recognize }, signal: controller.signal })).rejects.toBe(reason);
    expect(await textOf(pdfOf(phrase(9, 99, 'Next')))).toBe('Next');
  });

  function readIn(root: string, cwd: string, file: string, engine?: string) {
    const module = pathToFileURL(join(root, 'dist/kits/documents/reading/read-document.js'));
    const script = `import(process.argv[1]).then((m) => m.readDocument(process.argv[2], ${JSON.stringify({ engine })}))
      .then(({ text }) => console.log(text), (error) => console.log(error.code, error.message))`;
    return promisify(execFile)(process.execPath, ['-e', script, module.href, file], { cwd, env: { PATH: cwd } });
  }

  it('ends by itself, having printed and written nothing more', async () => {
    const cwd = await mkdtemp(join(folder, 'cwd-'));
    const file = await save(unmapped(phrase(40, 100, 'payable within seven days')));
    expect(await readIn(ROOT, cwd, file)).toEqual({ stdout: 'payable within seven days\n', stderr: '' });
    expect(await readdir(cwd)).toEqual([]);
  });

  it.skipIf(process.platform === 'win32')('outlives a reader that is killed', async () => {
    const cwd = await mkdtemp(join(folder, 'killer-'));
    await writeFile(join(cwd, 'tesseract'), '#!/bin/sh\nkill -9 $PPID', { mode: 0o755 });
    const { stdout } = await readIn(ROOT, cwd, await save(dated), 'tesseract');
    expect(stdout).toMatch(/^READING_FAILED .* the reader process ended \(SIGKILL\)/);
  });

  it("is told how to install the system's Tesseract", async () => {
    const { stdout } = await readIn(ROOT, folder, await save(dated), 'tesseract');
    expect(stdout).toMatch(/^INVALID_CONFIGURATION .* apt install tesseract-ocr /);
  });

  it('is given one command for all the packages that it lacks', async () => {
    const bare = await mkdtemp(join(folder, 'bare-'));
    for (const part of ['package.json', 'dist/kits/documents/reading', 'dist/base', 'dist/graph', 'dist/platform']) {
      await cp(join(ROOT, part), join(bare, part), { recursive: true });
    }
    await mkdir(join(bare, 'node_modules'));
    await symlink(join(ROOT, 'node_modules/zod'), join(bare, 'node_modules/zod'));
    expect((await readIn(bare, bare, SAMPLE)).stdout).toMatch(
      /^INVALID_CONFIGURATION .* npm install @hyzyla\/pdfium sharp tesseract\.js @tesseract\.js-data\/eng\n$/,
    );
  });
});
