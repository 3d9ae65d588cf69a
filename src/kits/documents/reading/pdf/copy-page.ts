import { copyIn, type Pdfium } from './pdfium.ts';
import type { Pdf } from './with-pdf.ts';

/** Node has this global, but only the browser's types declare it. */
declare const WebAssembly: {
  Module: new (bytes: Uint8Array) => object;
  Instance: new (module: object, imports: object) => { exports: { f: object } };
};

/** `(module (func (export "f") (import "m" "f") (param i32 i32 i32) (result i32)))`: a table takes no plain function. */
const WRAPPER = Buffer.from('0061736d0100000001080160037f7f7f017f020701016d0166000007050101660000', 'hex');
/** This build's table of functions cannot grow, and its first slot alone is free. */
const FREE_SLOT = 0;

/** A PDF that holds one page, counted from 0, with its images compressed as they were. Undefined if PDFium cannot. */
export function copyPage({ pdfium, document }: Pdf, index: number): Uint8Array | undefined {
  const copy = pdfium._FPDF_CreateNewDocument();
  const indexes = copyIn(pdfium, Int32Array.of(index));
  try {
    return pdfium._FPDF_ImportPagesByIndex(copy, document, indexes, 1, 0) ? save(pdfium, copy) : undefined;
  } finally {
    pdfium.wasmExports.free(indexes);
    pdfium._FPDF_CloseDocument(copy);
  }
}

function save(pdfium: Pdfium, document: number): Uint8Array | undefined {
  const blocks: Uint8Array[] = [];
  const f = (_writer: number, start: number, length: number): number =>
    blocks.push(pdfium.HEAPU8.slice(start, start + length));
  const table = pdfium.wasmExports.__indirect_function_table;
  table.set(FREE_SLOT, new WebAssembly.Instance(new WebAssembly.Module(WRAPPER), { m: { f } }).exports.f);
  // An FPDF_FILEWRITE: its version, and the function that is handed each block.
  const writer = copyIn(pdfium, Int32Array.of(1, FREE_SLOT));
  try {
    return pdfium._FPDF_SaveAsCopy(document, writer, 0) ? Buffer.concat(blocks) : undefined;
  } finally {
    table.set(FREE_SLOT, null);
    pdfium.wasmExports.free(writer);
  }
}
