import { PDFiumModule } from '@hyzyla/pdfium';

type Call =
  | 'FORM_OnAfterLoadPage'
  | 'FORM_OnBeforeClosePage'
  | 'FPDFBitmap_Destroy'
  | 'FPDFBitmap_CreateEx'
  | 'FPDFDOC_ExitFormFillEnvironment'
  | 'FPDFDOC_InitFormFillEnvironment'
  | 'FPDFFormObj_CountObjects'
  | 'FPDFFormObj_GetObject'
  | 'FPDFImageObj_GetImagePixelSize'
  | 'FPDFPageObj_GetBounds'
  | 'FPDFPageObj_GetType'
  | 'FPDFPage_CountObjects'
  | 'FPDFPage_Flatten'
  | 'FPDFPage_GetObject'
  | 'FPDFText_ClosePage'
  | 'FPDFText_CountChars'
  | 'FPDFText_GetLooseCharBox'
  | 'FPDFText_GetMatrix'
  | 'FPDFText_GetUnicode'
  | 'FPDFText_HasUnicodeMapError'
  | 'FPDFText_IsHyphen'
  | 'FPDFText_LoadPage'
  | 'FPDF_CloseDocument'
  | 'FPDF_ClosePage'
  | 'FPDF_CreateNewDocument'
  | 'FPDF_GetFormType'
  | 'FPDF_GetLastError'
  | 'FPDF_GetPageCount'
  | 'FPDF_GetPageHeight'
  | 'FPDF_GetPageWidth'
  | 'FPDF_ImportPagesByIndex'
  | 'FPDF_InitLibrary'
  | 'FPDF_LoadMemDocument'
  | 'FPDF_LoadPage'
  | 'FPDF_RenderPageBitmap'
  | 'FPDF_SaveAsCopy';

/** PDFium's C interface. The package's own classes give neither the places of characters nor the values of forms. */
export type Pdfium = Record<`_${Call}`, (...args: number[]) => number> & {
  HEAPU8: Uint8Array;
  wasmExports: {
    malloc(size: number): number;
    free(pointer: number): void;
    __indirect_function_table: { set(slot: number, value: object | null): void };
  };
};

let loading: Promise<Pdfium> | undefined;

export function loadPdfium(): Promise<Pdfium> {
  loading ??= (PDFiumModule as unknown as () => Promise<Pdfium>)().then((pdfium) => {
    pdfium._FPDF_InitLibrary();
    return pdfium;
  });
  return loading;
}

export function allocate(pdfium: Pdfium, size: number): number {
  const pointer = pdfium.wasmExports.malloc(size);
  if (pointer === 0) throw new Error(`PDFium has no room for ${size} bytes.`);
  return pointer;
}

/** Puts a copy in PDFium's memory, which the caller frees. */
export function copyIn(pdfium: Pdfium, { buffer, byteOffset, byteLength }: ArrayBufferView): number {
  const pointer = allocate(pdfium, byteLength);
  pdfium.HEAPU8.set(new Uint8Array(buffer, byteOffset, byteLength), pointer);
  return pointer;
}

/** The floats that a C function writes through a pointer. Those it leaves alone are 0. */
export function readFloats(pdfium: Pdfium, count: number, write: (pointer: number) => void): number[] {
  const pointer = allocate(pdfium, count * 4);
  pdfium.HEAPU8.fill(0, pointer, pointer + count * 4);
  write(pointer);
  const floats = [...new Float32Array(pdfium.HEAPU8.buffer, pointer, count)];
  pdfium.wasmExports.free(pointer);
  return floats;
}
