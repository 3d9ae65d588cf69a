export { createExtractor, type Extractor } from './create-extractor.ts';
export type { Doubt, ExtractedField, Extraction } from './extraction.ts';
export type { ExtractorOptions } from './extractor-options.ts';
export { invoiceSchema } from './invoice-schema.ts';
export type { OcrEngine, OcrImage, OcrWord } from './reading/ocr-engine.ts';
export type { Page } from './reading/page.ts';
export { type DocumentText, type ReadDocumentOptions, readDocument } from './reading/read-document.ts';
