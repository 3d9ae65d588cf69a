/** Words that show a number or a date to be that of another document, such as the invoice that a credit note undoes. */
export const REFERENCE =
  /\b(?:original|previous|against|related|refers? to|ursprung\w*|zur? rechnung|bezug|d'origine|sur (?:la )?facture|betreft factuur|oorspronkelijk\w*)\b(?! for| copy)/;
