/* A Windows program that stands for the Linux program PROGRAM.
 *
 * Wine can start a Linux program, but can neither wait for it nor give it pipes. So a shell script
 * runs it into files, and this passes those on. Standard input is not passed. */

#include <fcntl.h>
#include <io.h>
#include <stdio.h>
#include <windows.h>

static char *unix_path(const wchar_t *path) {
    char *(*convert)(const wchar_t *) =
        (void *)GetProcAddress(GetModuleHandleW(L"kernel32"), "wine_get_unix_file_name");
    return convert(path);
}

static void put_escaped(FILE *script, const char *text) {
    for (; *text; text++)
        *text == '\'' ? fputs("'\\''", script) : fputc(*text, script);
}

/* As one word of the shell. A path from a drive letter on, as in file:C:\take.wav, is translated. */
static void put_word(FILE *script, const wchar_t *word) {
    const wchar_t *colon = wcsstr(word, L":\\");
    int length = colon && colon > word ? colon - 1 - word : wcslen(word);
    static char text[65536];
    text[WideCharToMultiByte(CP_UTF8, 0, word, length, text, sizeof text - 1, NULL, NULL)] = 0;
    fputs(" '", script);
    put_escaped(script, text);
    if (word[length])
        put_escaped(script, unix_path(word + length));
    fputc('\'', script);
}

static const wchar_t *beside(const wchar_t *stem, const wchar_t *ending) {
    static wchar_t path[MAX_PATH + 8];
    return wcscat(wcscpy(path, stem), ending);
}

static void pass_on(const wchar_t *path, FILE *stream) {
    static char bytes[65536];
    FILE *file = _wfopen(path, L"rb");
    _setmode(_fileno(stream), _O_BINARY);
    for (size_t count; (count = fread(bytes, 1, sizeof bytes, file));)
        fwrite(bytes, 1, count, stream);
    fflush(stream);
    fclose(file);
    _wremove(path);
}

int wmain(int count, wchar_t **words) {
    wchar_t folder[MAX_PATH], stem[MAX_PATH], line[2 * MAX_PATH];
    GetTempPathW(MAX_PATH, folder);
    GetTempFileNameW(folder, L"sh", 0, stem);
    GetCurrentDirectoryW(MAX_PATH, folder);
    FILE *script = _wfopen(stem, L"wb");
    fputs("cd", script);
    put_word(script, folder);
    fputs(" && '" PROGRAM "'", script);
    for (int index = 1; index < count; index++)
        put_word(script, words[index]);
    fputs(" </dev/null >\"$0.out\" 2>\"$0.err\"; echo $? >\"$0.new\"; mv \"$0.new\" \"$0.end\"\n", script);
    fclose(script);

    STARTUPINFOW startup = {sizeof startup};
    PROCESS_INFORMATION process;
    swprintf(line, 2 * MAX_PATH, L"sh \"%hs\"", unix_path(stem));
    if (!CreateProcessW(L"Z:\\bin\\sh", line, NULL, NULL, FALSE, DETACHED_PROCESS, NULL, NULL, &startup, &process))
        return 127;
    FILE *end;
    while (!(end = _wfopen(beside(stem, L".end"), L"r")))
        Sleep(10);
    int code = 127;
    fscanf(end, "%d", &code);
    fclose(end);
    _wremove(beside(stem, L".end"));
    /* A reader may end this as soon as it has seen enough of the output. */
    pass_on(beside(stem, L".err"), stderr);
    pass_on(beside(stem, L".out"), stdout);
    _wremove(stem);
    return code;
}
