import { Refusal } from './refusal.ts';

/**
 * Past these a file is refused before it is decoded. Each is well above what an office scanner or a phone makes. A run
 * stores bytes as base64, and a string cannot hold that of a much larger file.
 */
const LIMITS = { megabytes: 300, pages: 2_000, megapixels: 250 } as const;

export function checkSize(bytes: number): void {
  if (bytes === 0) throw new Refusal('is empty. Give a PDF or an image.');
  const megabytes = Math.ceil(bytes / 1e6);
  if (megabytes <= LIMITS.megabytes) return;
  throw new Refusal(`is ${megabytes} MB, over the limit of ${LIMITS.megabytes} MB. Split or compress it.`);
}

export function checkPages(pages: number): void {
  if (pages <= LIMITS.pages) return;
  throw new Refusal(`has ${pages} pages, over the limit of ${LIMITS.pages}. Split it into smaller files.`);
}

export function checkPixels(width: number, height: number): void {
  if (width * height <= LIMITS.megapixels * 1e6) return;
  throw new Refusal(
    `has an image of ${width} by ${height} pixels, over the limit of ${LIMITS.megapixels} million. Scale it down.`,
  );
}
