//! A file dialog cannot be closed from outside, so its thread may outlive the plugin. The code
//! that the thread returns to must then still be there. The same goes for the X11 window's thread.

#[cfg(unix)]
pub fn keep_library_loaded() {
    let mut info = std::mem::MaybeUninit::<libc::Dl_info>::uninit();
    // SAFETY: `dladdr` fills `info` when it succeeds, and the name in it is a C string. Opening a
    // library that is loaded already runs none of its code.
    unsafe {
        if libc::dladdr(keep_library_loaded as *const _, info.as_mut_ptr()) != 0 {
            libc::dlopen(
                info.assume_init().dli_fname,
                libc::RTLD_LAZY | libc::RTLD_NOLOAD | libc::RTLD_NODELETE,
            );
        }
    }
}

#[cfg(windows)]
pub fn keep_library_loaded() {
    use windows_sys::Win32::System::LibraryLoader::{
        GET_MODULE_HANDLE_EX_FLAG_FROM_ADDRESS as FROM_ADDRESS,
        GET_MODULE_HANDLE_EX_FLAG_PIN as PIN, GetModuleHandleExW,
    };

    let mut module = std::ptr::null_mut();
    // SAFETY: the address lies in this library, and `module` can be written to.
    unsafe {
        GetModuleHandleExW(
            PIN | FROM_ADDRESS,
            keep_library_loaded as *const _,
            &mut module,
        )
    };
}
