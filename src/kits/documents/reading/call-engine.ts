import { z } from 'zod';
import { parse } from '../../../base/parse.ts';
import type { OcrEngine, OcrWord } from './ocr-engine.ts';
import type { EngineCall } from './reader/protocol.ts';

const words = z.array(
  z.object({
    text: z.string(),
    left: z.number(),
    top: z.number(),
    right: z.number(),
    bottom: z.number(),
    confidence: z.number().min(0).max(100),
    row: z.number().optional(),
  }),
);

/** Asks a user's own engine, and checks its answer. */
export async function callEngine(engine: OcrEngine, call: EngineCall, signal?: AbortSignal): Promise<OcrWord[]> {
  const found = await engine.recognize(call.image, { languages: call.languages, signal });
  return parse(words, found, { code: 'INVALID_CONFIGURATION', subject: "What the OCR engine's recognize() gave" });
}
