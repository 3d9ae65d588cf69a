import type { PageText } from './protocol.ts';

/** An open file, whatever its format. */
export interface Document {
  pages: number;
  read(page: number): Promise<Omit<PageText, 'page'>>;
  close(): void;
}
