import { execFile } from 'node:child_process';
import { mkdtemp, readdir, readFile, rm, truncate, writeFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import sharp from 'sharp';
import { afterAll, describe, expect, it } from 'vitest';
import { countPages } from '../../src/documents/reading/count-pages.ts';
import { readPage } from '../../src/documents/reading/read-page.ts';
import { extractInvoice } from '../../src/documents/rules/extract-invoice.ts';
import { cutting, HELVETICA, pdfOf, phrase, SAMPLE, streamOf } from './reading-fixtures.ts';

const folder = await mkdtemp(join(tmpdir(), 'perdure-reading-'));
afterAll(() => rm(folder, { recursive: true }));

let files = 0;
/** Every name ends in `.dat`, so only the content can tell the format. */
async function save(content: Buffer | string): Promise<string> {
  const file = join(folder, `${files++}.dat`);
  await writeFile(file, content);
  return file;
}

describe.concurrent('scans', () => {
  it('gives the fields of the sample with no doubts', async () => {
    expect(await countPages(SAMPLE)).toBe(2);
    const pages = await Promise.all([readPage(SAMPLE, 2), readPage(SAMPLE, 1)]);
    expect(pages.map(({ page, method }) => `${page} ${method}`)).toEqual(['2 ocr', '1 ocr']);
    const fields = { total: 2668.68, date: '2025-03-14', number: 'QL-2025-0417', currency: 'GBP' };
    for (const [field, value] of Object.entries(fields)) {
      expect(extractInvoice(pages)).toMatchObject({ [field]: { value, doubts: [] } });
    }
  });

  it.each<[string, (image: ReturnType<typeof sharp>) => ReturnType<typeof sharp>]>([
    ['a JPEG stored sideways', (image) => image.rotate(270).withMetadata({ orientation: 6 }).jpeg()],
    ['an upside-down PNG', (image) => image.rotate(180).png()],
    ['a tilted WebP', (image) => image.rotate(6, { background: '#eee' }).webp()],
  ])('reads %s', async (_, alter) => {
    const file = await save(await alter(sharp(await cutting(1))).toBuffer());
    expect((await readPage(file, 1)).text).toMatch(/Invoice date: +14 March 2025/);
  });

  it('reads each page of a TIFF', async () => {
    const pages = sharp([await cutting(1), await cutting(2)], { join: { animated: true } });
    const file = await save(await pages.tiff().toBuffer());
    expect(await countPages(file)).toBe(2);
    expect((await readPage(file, 2)).text).toMatch(/Total GBP +2,668\.68/);
  });

  it('looks past a stamp on a scan', async () => {
    const jpeg = await sharp(await cutting(2))
      .jpeg()
      .toBuffer();
    const image =
      '/Subtype /Image /Width 560 /Height 210 /ColorSpace /DeviceRGB /BitsPerComponent 8 /Filter /DCTDecode';
    const pdf = pdfOf(`q 400 0 0 150 0 50 cm /I Do Q ${phrase(20, 20, 'Scanned by a phone')}`, {
      resources: HELVETICA.replace('<<', '<< /XObject << /I 5 0 R >>'),
      extra: streamOf(image, jpeg.toString('latin1')),
    });
    expect(await readPage(await save(pdf), 1)).toMatchObject({
      method: 'ocr',
      text: expect.stringContaining('2,668.68'),
    });
  });

  it('looks past a text layer of garbage', async () => {
    const pdf = pdfOf(phrase(40, 100, 'payable within seven days'), {
      resources: HELVETICA.replace('/Helvetica', '/Helvetica /ToUnicode 5 0 R'),
      extra: streamOf(
        '',
        '1 begincodespacerange <00> <ff> endcodespacerange 1 beginbfrange <61> <7a> <e000> endbfrange',
      ),
    });
    expect(await readPage(await save(pdf), 1)).toEqual({ page: 1, method: 'ocr', text: 'payable within seven days' });
  });

  it('gives no text for an image too small to hold any', async () => {
    const file = await save(
      await sharp(await cutting(1))
        .resize(1, 1)
        .toBuffer(),
    );
    expect((await readPage(file, 1)).text).toBe('');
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
    const { text, method } = await readPage(await save(pdfOf([turn, ...scattered].join('\n'))), 1);
    expect(method).toBe('text');
    expect(text).toMatch(/^Invoice {2,}A-7\nTotal {2,}12\.50$/);
  });

  it('keeps columns of prose apart', async () => {
    const lines = ['we go up to the top', 'and we sit on a log', 'so it is a bit of fun', 'to be out in the sun'];
    const pdf = pdfOf(lines.map((line, i) => phrase(i < 2 ? 10 : 210, 150 - (i % 2) * 20, line)).join('\n'));
    expect((await readPage(await save(pdf), 1)).text).toBe(lines.join('\n'));
  });

  it('includes what was typed into a form', async () => {
    const pdf = pdfOf(phrase(20, 100, 'Name:'), {
      catalog: `/AcroForm << /Fields [5 0 R] /DR ${HELVETICA} >>`,
      page: '/Annots [5 0 R]',
      extra: '<< /Type /Annot /Subtype /Widget /F 4 /FT /Tx /T (n) /V (Mirela) /DA (/F 12 Tf) /Rect [80 96 200 112] >>',
    });
    expect((await readPage(await save(pdf), 1)).text).toMatch(/Name: +Mirela/);
  });

  it('answers many more requests at once than there are cores, each with its own page', async () => {
    const names = Array.from({ length: 30 }, (_, index) => `Document ${index}`);
    const pages = await Promise.all(names.map(async (name) => readPage(await save(pdfOf(phrase(9, 99, name))), 1)));
    expect(pages.map((page) => page.text)).toEqual(names);
  });
});

describe('refusals', () => {
  const key = `<${'ab'.repeat(32)}>`;
  const locked = `/ID [<00> <00>] /Encrypt << /Filter /Standard /V 1 /R 2 /P -4 /O ${key} /U ${key} >>`;

  async function oversized(): Promise<string> {
    const file = await save('%PDF-');
    await truncate(file, 501e6);
    return file;
  }

  async function vast(): Promise<string> {
    const jpeg = await sharp(await cutting(1))
      .jpeg()
      .toBuffer();
    const size = jpeg.indexOf(Buffer.from('ffc0', 'hex')) + 5;
    return save(jpeg.fill(Buffer.from('4e20', 'hex'), size, size + 4));
  }

  it.each<[string, () => Promise<string>]>([
    ['does not exist', async () => join(folder, 'nothing.pdf')],
    ['is a directory', async () => folder],
    ['is empty', () => save('')],
    ['is not a PDF, PNG, JPEG, WebP or TIFF', () => save('Total 5.00')],
    ['is a damaged or incomplete PDF', async () => save((await readFile(SAMPLE)).subarray(0, 5_000))],
    ['is a damaged or incomplete PNG', async () => save((await cutting(1)).subarray(0, 5_000))],
    ['is protected by a password', () => save(pdfOf('', { trailer: locked }))],
    ['has 2001 pages, over the limit', () => save(pdfOf('', { pages: 2_001 }))],
    ['is 501 MB, over the limit', oversized],
    ['is 20000 by 20000 pixels, over the limit', vast],
  ])('says in one line that a file %s', async (cause, make) => {
    const file = await make();
    const error: unknown = await readPage(file, 1).catch((thrown: unknown) => thrown);
    expect(error).toMatchObject({ name: 'PerdureError', code: 'INVALID_INPUT', retryable: false });
    expect((error as Error).message).toContain(`"${file}" ${cause}`);
    expect((error as Error).message).not.toContain('\n');
  });

  it.each([0, 3, 1.5])('refuses page %d of 2', async (page) => {
    await expect(readPage(SAMPLE, page)).rejects.toThrow(`has no page ${page}. Ask for a page from 1 to 2.`);
  });
});

describe('the calling process', () => {
  it('can abandon running and queued pages, and read on', async () => {
    const controller = new AbortController();
    const reads = Promise.allSettled(Array.from({ length: 12 }, () => readPage(SAMPLE, 1, controller.signal)));
    const reason = new Error('No longer wanted');
    setImmediate(() => controller.abort(reason));
    expect(await reads).toEqual(Array(12).fill({ status: 'rejected', reason }));
    expect(await countPages(SAMPLE)).toBe(2);
  });

  it('ends by itself, having printed and written nothing', async () => {
    const path = (relative: string): string => fileURLToPath(new URL(`../../${relative}`, import.meta.url));
    const script = `
      const { createJiti } = require(${JSON.stringify(createRequire(import.meta.url).resolve('jiti'))});
      const [, perdure, reader, file] = process.argv;
      createJiti(reader, { alias: { perdure } }).import(reader)
        .then(({ readPage }) => readPage(file, 1))
        .then(({ text }) => { process.exitCode = text.includes('444.78') ? 0 : 1; });`;
    const modules = [path('src/errors/perdure-error.ts'), path('src/documents/reading/read-page.ts')];
    const cwd = await mkdtemp(join(folder, 'cwd-'));
    const output = await promisify(execFile)(
      process.execPath,
      ['-e', script, ...modules, await save(await cutting(2))],
      { cwd },
    );
    expect(output).toEqual({ stdout: '', stderr: '' });
    expect(await readdir(cwd)).toEqual([]);
  });
});
