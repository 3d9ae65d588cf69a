// Times Perdure and ocrmypdf on one scan: npm run bench:ocr -- [--pages 100] [CONTENDER]...
import { spawnSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { availableParallelism, cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { makeScan } from './make-scan.js';
import { measureTree } from './measure-tree.js';

const cores = availableParallelism();
const DURABLE_RUN = fileURLToPath(new URL('durable-run.js', import.meta.url));
const perdure = (engine) => (scan, text) => [process.execPath, [DURABLE_RUN, scan, text, engine]];
// On a busy machine, its own limit of 180 seconds would skip pages.
const FLAGS = ['--jobs', `${cores}`, '--quiet', '--tesseract-timeout', '3600'];
const ocrmypdf = (scan, text, ...rest) => ['ocrmypdf', [...FLAGS, '--sidecar', text, scan, ...rest]];

/** Each gives the command that reads a scan into a text file, with a form feed between pages. */
const CONTENDERS = {
  perdure: perdure('tesseract.js'),
  'perdure-tesseract': perdure('tesseract'),
  ocrmypdf: (scan, text) => ocrmypdf(scan, text, `${text}.pdf`),
  'ocrmypdf-text': (scan, text) => ocrmypdf(scan, text, '-', '--output-type', 'none'),
};

const { values, positionals } = parseArgs({
  options: { pages: { type: 'string', default: '100' } },
  allowPositionals: true,
});
const names = positionals.length > 0 ? positionals : ['perdure', 'ocrmypdf'];
if (!names.every((name) => Object.hasOwn(CONTENDERS, name))) {
  throw new Error(`Choose from ${Object.keys(CONTENDERS).join(', ')}.`);
}
if (names.some((name) => name.startsWith('ocrmypdf')) && spawnSync('ocrmypdf', ['--version']).error) {
  throw new Error('ocrmypdf is not on the PATH. Run: apt install ocrmypdf');
}
const count = Number(values.pages);
if (!Number.isInteger(count) || count < 1) throw new Error('--pages must be a whole number above 0.');

/** The share of the printed words that were read on the right page, each as often as it was printed. */
function wordsRight(texts, read) {
  let [right, all] = [0, 0];
  for (const [page, text] of texts.entries()) {
    const found = read[page]?.split(/\s+/) ?? [];
    for (const word of text.split(/\s+/)) {
      const at = found.indexOf(word);
      if (at >= 0) right += found.splice(at, 1).length;
      all++;
    }
  }
  return `${((100 * right) / all).toFixed(2)}%`;
}

const folder = mkdtempSync(join(tmpdir(), 'perdure-bench-ocr-'));
try {
  const [scan, textFile] = [join(folder, 'scan.pdf'), join(folder, 'scan.txt')];
  const { pdf, texts } = await makeScan(count);
  writeFileSync(scan, pdf);
  console.log(`${count} pages, ${(pdf.length / 1e6).toFixed(1)} MB; ${cores} cores of ${cpus()[0].model}`);

  for (const name of names) {
    rmSync(textFile, { force: true });
    const { seconds, cpuSeconds, peak } = await measureTree(...CONTENDERS[name](scan, textFile));
    const right = wordsRight(texts, readFileSync(textFile, 'utf8').split('\f'));
    const parts = peak.processes.map((one) => `${one.name} ${one.megabytes.toFixed(0)}`).join(', ');
    console.log(`${name}: ${seconds.toFixed(1)} s, ${cpuSeconds.toFixed(1)} CPU s, ${right} of words right`);
    console.log(`  peak memory ${peak.megabytes.toFixed(0)} MB (${parts})`);
  }
} finally {
  rmSync(folder, { recursive: true });
}
