//! Gives the program its icon on Windows.

fn main() {
    println!("cargo::rerun-if-changed=icon/tasto.ico");
    if std::env::var_os("CARGO_CFG_WINDOWS").is_some() {
        let mut resource = winresource::WindowsResource::new();
        resource.set_icon("icon/tasto.ico");
        resource
            .set("ProductName", "Tasto")
            .set("FileDescription", "Tasto");
        if let Err(error) = resource.compile() {
            println!("cargo::warning=the program will have no icon: {error}");
        }
    }
}
