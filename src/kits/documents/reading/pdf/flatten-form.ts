import { allocate, type Pdfium } from './pdfium.ts';

/** Room for an FPDF_FORMFILLINFO with no callbacks, whose first field is its version. */
const INFO_BYTES = 256;

/** Makes what was typed into a form part of the page's own text, in memory only. Load the page afterwards. */
export function flattenForm(pdfium: Pdfium, document: number, index: number): void {
  if (!pdfium._FPDF_GetFormType(document)) return;
  const info = allocate(pdfium, INFO_BYTES);
  pdfium.HEAPU8.fill(0, info, info + INFO_BYTES);
  pdfium.HEAPU8[info] = 2;
  // The form environment draws the fields that were saved with a value but no appearance.
  const form = pdfium._FPDFDOC_InitFormFillEnvironment(document, info);
  const page = pdfium._FPDF_LoadPage(document, index);
  if (page) {
    pdfium._FORM_OnAfterLoadPage(page, form);
    pdfium._FPDFPage_Flatten(page, 0);
    pdfium._FORM_OnBeforeClosePage(page, form);
    pdfium._FPDF_ClosePage(page);
  }
  pdfium._FPDFDOC_ExitFormFillEnvironment(form);
  pdfium.wasmExports.free(info);
}
